#include "support.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

bool fail(platen_error *error, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    return false;
}

int list_index(const char *list, const char *word) {
    for (int index = 0; *list; index++) {
        size_t length = strcspn(list, ", ");
        if (length == strlen(word) && !strncasecmp(list, word, length))
            return index;
        list += length;
        list += strspn(list, ", ");
    }
    return -1;
}

bool check_options(const platen_option *options, const char *known, platen_error *error) {
    for (; options->key; options++)
        if (list_index(known, options->key) < 0)
            return fail(error, "unknown option '%s'; it takes %s", options->key,
                        *known ? known : "none");
    return true;
}

const char *text_option(const platen_option *options, const char *key, const char *otherwise) {
    for (; options->key; options++)
        if (!strcasecmp(options->key, key))
            return options->value;
    return otherwise;
}

bool number_option(const platen_option *options, const char *key, long least, long most,
                   long *value, platen_error *error) {
    const char *text = text_option(options, key, NULL);
    if (!text)
        return true;
    char *end;
    errno = 0;
    long number = strtol(text, &end, 10);
    if (errno || end == text || *end || number < least || number > most)
        return fail(error, "option '%s' must be a whole number from %ld to %ld, not '%s'", key,
                    least, most, text);
    *value = number;
    return true;
}

bool choice_option(const platen_option *options, const char *key, const char *choices, int *index,
                   platen_error *error) {
    const char *text = text_option(options, key, NULL);
    if (!text)
        return true;
    *index = list_index(choices, text);
    return *index >= 0 ||
           fail(error, "option '%s' must be one of %s, not '%s'", key, choices, text);
}

const char *after(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return strncmp(text, prefix, length) ? NULL : text + length;
}

int64_t monotonic_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

bool read_text(const char *path, char *text, size_t size) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return false;
    ssize_t length = read(file, text, size - 1);
    close(file);
    if (length < 0)
        return false;
    text[length] = 0;
    text[strcspn(text, "\r\n")] = 0;
    return true;
}

void block_signals(void) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
}
