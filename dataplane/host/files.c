#include "dataplane/host/files.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/base/sysfs.h"

bool sysctl_is_on(const char *name)
{
    return sysfs_number("/proc/sys/%s", name) != 0;
}

bool sysctl_exists(const char *name)
{
    return *sysfs_read("/proc/sys/%s", name).text != '\0';
}

static char *trim(char *text)
{
    size_t length = strlen(text);

    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text + strspn(text, " \t");
}

bool file_read_value(const char *path, const char *heading, const char *key,
                     struct file_value *value)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    const size_t mark_size = sizeof(byte_order_mark) - 1;
    FILE *file = fopen(path, "re");
    char line[sizeof(value->text)];
    bool found = false, in_section = !*heading;

    if (!file)
        return false;
    while (fgets(line, sizeof(line), file)) {
        char *rest = trim(strncmp(line, byte_order_mark, mark_size) ? line : line + mark_size);

        if (*rest == '[') {
            in_section = strcmp(rest, heading) == 0;
        } else if (in_section && strcmp(trim(strsep(&rest, "=")), key) == 0 && rest) {
            snprintf(value->text, sizeof(value->text), "%s", trim(rest));
            found = true;
        }
    }
    fclose(file);
    return found;
}

bool unix_socket_is_local(const char *path)
{
    FILE *sockets = fopen("/proc/net/unix", "re");
    char line[256];
    bool found = false;

    if (!sockets)
        return false;
    while (!found && fgets(line, sizeof(line), sockets)) {
        const char *last_column = strrchr(trim(line), ' ');

        found = last_column && strcmp(last_column + 1, path) == 0;
    }
    fclose(sockets);
    return found;
}
