simulation: { length: 20000 }
estimation: { bins: 40, max_lag: 20 }
