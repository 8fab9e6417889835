#include "ctrl/common/output.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static FILE *open_temporary(struct output *output)
{
    const char *slash = strrchr(output->path, '/');
    const int folder = slash ? (int)(slash + 1 - output->path) : 0;

    if (snprintf(output->temporary, sizeof(output->temporary), "%.*s.spinney-%d.tmp", folder,
                 output->path, getpid()) >= (int)sizeof(output->temporary)) {
        errno = ENAMETOOLONG;
        return NULL;
    }
    return fopen(output->temporary, "wxe");
}

int output_open(struct output *output, const char *path, struct error *error)
{
    struct stat old;
    const bool exists = stat(path, &old) == 0;

    *output = (struct output){0};
    if (!realpath(path, output->path))
        snprintf(output->path, sizeof(output->path), "%s", path);
    output->file = exists && !S_ISREG(old.st_mode) ? fopen(path, "we") : open_temporary(output);
    if (!output->file)
        return FAIL(error, errno, "cannot write %s: %s", path, strerror(errno));
    if (exists && *output->temporary)
        fchmod(fileno(output->file), old.st_mode & ACCESSPERMS);
    return 0;
}

int output_close(struct output *output, struct error *error)
{
    const bool written = !ferror(output->file);

    if (fclose(output->file) == 0 && written &&
        (!*output->temporary || rename(output->temporary, output->path) == 0))
        return 0;
    error_format(error, "cannot write %s: %s", output->path, strerror(errno));
    if (*output->temporary)
        unlink(output->temporary);
    return -EIO;
}
