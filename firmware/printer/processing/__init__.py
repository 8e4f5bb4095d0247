"""Takes jobs from the queue to the output: scheduling, inspection, quotas and progress.

Public: `output` and `inspection`, the interfaces that outputs and inspectors implement;
`scheduler.Scheduler`, `job_run.JobRun`, `job_run.MAX_ACTUAL_VALUES` and
`job_processor.JobProcessor`.
"""
