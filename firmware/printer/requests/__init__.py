"""The requests that users make of a Printer: creating jobs, and controlling those that exist.

Public: `intake.Intake`, with `intake.Accepted`, `intake.AddDocument` and `intake.Prepare`;
`job_control.JobControl` and `job_control.JOB_SETTABLE`.
"""
