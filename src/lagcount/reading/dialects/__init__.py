"""What one program's files mean. Each knows its program by a signature, and cites its manual."""
