#include "dataplane/base/sysfs.h"

#include <glob.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FORMAT_PATH(path, format)                         \
    do {                                                  \
        va_list arguments;                                \
        va_start(arguments, format);                      \
        vsnprintf(path, sizeof(path), format, arguments); \
        va_end(arguments);                                \
    } while (0)

struct sysfs_word sysfs_read(const char *format, ...)
{
    struct sysfs_word word = {""};
    char path[PATH_MAX];

    FORMAT_PATH(path, format);
    FILE *file = fopen(path, "re");
    if (!file)
        return word;
    if (fgets(word.text, sizeof(word.text), file))
        word.text[strcspn(word.text, "\n")] = '\0';
    fclose(file);
    return word;
}

uint64_t sysfs_number(const char *format, ...)
{
    char path[PATH_MAX];

    FORMAT_PATH(path, format);
    return strtoull(sysfs_read("%s", path).text, NULL, 0);
}

struct sysfs_word sysfs_name(const char *format, ...)
{
    struct sysfs_word word = {""};
    char pattern[PATH_MAX], target[PATH_MAX];
    glob_t found;

    FORMAT_PATH(pattern, format);
    if (glob(pattern, 0, NULL, &found) == 0 && realpath(found.gl_pathv[0], target))
        snprintf(word.text, sizeof(word.text), "%s", basename(target));
    globfree(&found);
    return word;
}
