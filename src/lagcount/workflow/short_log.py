"""Mend `--quiet rules`, which the default profile sets. It hides too much, and too little."""

from logging import LogRecord
from typing import Any

import snakemake.logging
from snakemake.logging import logger
from snakemake.settings.enums import Quietness
from snakemake_interface_logger_plugins.common import LogEvent

from lagcount.workflow.snakemake_fit import Feature


def mend_short_log(workflow: Any) -> None:
    """Show failed jobs and the commands of `-p` again, and drop the scheduler's two lines a job."""
    feature = Feature("the log may not name a failed job. Give --workflow-profile none to see it")

    def is_kept(record: LogRecord) -> bool:
        event = getattr(record, "event", None)
        if event in restored:
            with feature.if_it_fits():
                # As plain text, it is no longer what Snakemake is quiet about.
                logger.log(record.levelno, formatter.format(record))
        return event != LogEvent.JOB_STARTED and record.msg != "Select jobs to execute..."

    with feature.if_it_fits():
        settings = workflow.output_settings
        if Quietness.RULES in (settings.quiet or ()):
            restored = {LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR}
            if settings.printshellcmds:
                restored.add(LogEvent.SHELLCMD)
            formatter = snakemake.logging.DefaultFormatter(
                show_failed_logs=settings.show_failed_logs
            )
            logger.addFilter(is_kept)
