/* The stream engine's calls for a job, as platen_engine_ops has them. */
#ifndef PLATEN_STREAM_JOB_H
#define PLATEN_STREAM_JOB_H

#include "state.h"

platen_result stream_start_job(void *engine, const platen_job *job);
platen_result stream_start_side(void *engine, const platen_side *side);
platen_result stream_write_packed(void *engine, const uint8_t *lines, size_t size);
platen_result stream_end_side(void *engine);
platen_result stream_finish(void *engine);
platen_result stream_end_job(void *engine);
uint32_t stream_sheets_out(void *engine);

#endif
