/* Small things that the built-in drivers share. */
#ifndef PLATEN_DRIVER_SUPPORT_H
#define PLATEN_DRIVER_SUPPORT_H

#include <platen/common.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Fills in the error and returns false. */
bool fail(platen_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* `known` is the keys that the driver takes, separated by ", ". */
bool check_options(const platen_option *options, const char *known, platen_error *error);
const char *text_option(const platen_option *options, const char *key, const char *otherwise);
/* Leaves `value` alone when the option is absent. */
bool number_option(const platen_option *options, const char *key, long least, long most,
                   long *value, platen_error *error);
/* Sets `index` to the option's place among `choices`, which are separated by ", ". */
bool choice_option(const platen_option *options, const char *key, const char *choices, int *index,
                   platen_error *error);

/* The place of a word in a list separated by commas and optional spaces, or -1. */
int list_index(const char *list, const char *word);
/* What follows `prefix` in `text`, or NULL. */
const char *after(const char *text, const char *prefix);
int64_t monotonic_ms(void);
/* Reads a short file, such as one of sysfs, without its line ending. */
bool read_text(const char *path, char *text, size_t size);

/* For a driver's own thread, which must take none of the service's signals, nor a SIGPIPE. */
void block_signals(void);

#endif
