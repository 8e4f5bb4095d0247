"""The output that draws each side of a job, and sends it to a print engine through the HAL.

Public: `output.RasterOutput`, `engine_status.EngineStatusPoller`, and `virtual_tray`, which reads
what the virtual engine has printed.
"""
