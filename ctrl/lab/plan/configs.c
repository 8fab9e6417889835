/* A configuration for each router. All are written to a hidden folder, and then moved out of it. */
#include <ctype.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/common/config.h"
#include "ctrl/common/text.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/plan/plan.h"

enum {
    LONGEST_STEM = 72, /* bytes of a name; escaped as %XX, they still fit in NAME_MAX */
};

struct file_name {
    char text[NAME_MAX + 1];
};

/* Different for each router, and never a path, an option or a hidden file. */
static struct file_name file_name_of(const struct graph *graph, uint32_t router)
{
    const char *name = graph->routers.items[router].name;
    const size_t size = text_fit(name, LONGEST_STEM);
    struct file_name file;
    char *out = file.text;

    for (size_t i = 0; i < size; i++) {
        const uint8_t c = name[i];
        const bool plain = isalnum(c) || c >= 0x80 || c == '_' || (i > 0 && strchr(".-", c));

        out += sprintf(out, plain ? "%c" : "%%%02X", c);
    }
    if (name[size])
        out += sprintf(out, "~%u", router + 1);
    memcpy(out, ".yaml", sizeof(".yaml"));
    return file;
}

int plan_check_configs(const struct network_plan *plan, struct error *error)
{
    struct config config;

    for (uint32_t i = 0; i < plan->graph->routers.count; i++)
        if (router_config_fill(plan->graph, i, &config, error) < 0)
            return -E2BIG;
    return 0;
}

static void write_cabling(FILE *out, const struct graph *graph, uint32_t router)
{
    VEC_EACH (arc, &graph->routers.items[router].ports)
        fprintf(out, "# %s goes to %s of %s\n", arc_port_name(graph, *arc).text,
                arc_port_name(graph, graph_arc_reverse(*arc)).text,
                graph->routers.items[graph_arc_head(graph, *arc)].name);
}

static bool write_config(const struct network_plan *plan, uint32_t router, int folder)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    FILE *out = fdopen(openat(folder, file_name_of(plan->graph, router).text, flags, 0666), "w");
    struct config config = config_default(spn_default_algorithm(plan->list.tree));
    struct error unused; /* plan_check_configs has already reported any failure */

    if (!out)
        return false;
    router_config_fill(plan->graph, router, &config, &unused);
    write_cabling(out, plan->graph, router);
    config_write(out, &config);

    const bool written = !ferror(out);
    return fclose(out) == 0 && written;
}

/* A rename can replace anything but a folder. */
static bool replaceable(int folder, const char *name)
{
    struct stat old;

    if (fstatat(folder, name, &old, AT_SYMLINK_NOFOLLOW) < 0 || !S_ISDIR(old.st_mode))
        return true;
    errno = EISDIR;
    return false;
}

/* Leaves the temporary folder empty, whatever happens. */
static int publish(const struct network_plan *plan, int temporary, int folder, struct error *error)
{
    const uint32_t count = plan->graph->routers.count;
    int result = 0;

    for (uint32_t i = 0; i < count && result == 0; i++) {
        const struct file_name name = file_name_of(plan->graph, i);

        if (!replaceable(folder, name.text) || !write_config(plan, i, temporary))
            result = FAIL(error, EIO, "%s: %s", name.text, strerror(errno));
    }
    for (uint32_t i = 0; i < count; i++) {
        const struct file_name name = file_name_of(plan->graph, i);

        if (result == 0 && renameat(temporary, name.text, folder, name.text) < 0)
            result = FAIL(error, EIO, "%s: %s", name.text, strerror(errno));
        if (result < 0)
            unlinkat(temporary, name.text, 0);
    }
    return result;
}

static int write_atomically(const struct network_plan *plan, const char *path, struct error *error)
{
    char temporary_path[PATH_MAX];

    snprintf(temporary_path, sizeof(temporary_path), "%s/.spinney-XXXXXX", path);
    if (!mkdtemp(temporary_path))
        return FAIL(error, EIO, "%s", strerror(errno));

    const int flags = O_PATH | O_DIRECTORY | O_CLOEXEC;
    const int temporary = open(temporary_path, flags), folder = open(path, flags);
    const int result = publish(plan, temporary, folder, error);

    close(temporary);
    close(folder);
    rmdir(temporary_path);
    return result;
}

int plan_write_configs(const struct network_plan *plan, const char *folder, struct error *error)
{
    const bool created = mkdir(folder, 0777) == 0;
    const int result = created || errno == EEXIST ? write_atomically(plan, folder, error)
                                                  : FAIL(error, EIO, "%s", strerror(errno));

    if (result < 0) {
        error_prefix(error, "cannot write to %s: ", folder);
        if (created)
            rmdir(folder);
    }
    return result;
}
