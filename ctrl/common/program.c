#include "ctrl/common/program.h"

#include <assert.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "ctrl/common/print.h"
#include "ctrl/common/words.h"

enum {
    MAX_CHOICES = 48, /* options or commands in one usage */
    FIRST_LONG = 256, /* getopt_long returns this plus the index, for an option with no letter */
    HELP_COLUMN = 24,
};

__attribute__((format(printf, 2, 0))) static void say(const char *prefix, const char *format,
                                                      va_list arguments)
{
    char message[2048];

    vsnprintf(message, sizeof(message), format, arguments);
    fprintf(stderr, "%s: %s", program_invocation_short_name, prefix);
    print_text(stderr, message);
    fputc('\n', stderr);
}

int program_fail(enum exit_status status, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say("", format, arguments);
    va_end(arguments);
    return status;
}

void program_warn(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say("warning: ", format, arguments);
    va_end(arguments);
}

static _Noreturn void refuse(const struct usage *usage, const struct error *error)
{
    program_fail(STATUS_BAD_INPUT, "%s", error->message);
    fprintf(stderr, "Usage: %s %s\nAdd --help to see more.\n", program_invocation_short_name,
            usage->synopsis);
    exit(STATUS_BAD_INPUT);
}

#define REFUSE(usage, error, ...) (error_format(error, __VA_ARGS__), refuse(usage, error))

/* The options of one usage, and the two that all have. */
struct options {
    struct option_spec specs[MAX_CHOICES];
    size_t count;
    bool help, version;
};

static void gather(const struct usage *usage, struct options *options)
{
    for (const struct option_spec *spec = usage->options; spec && spec->name; spec++) {
        assert(options->count + 2 < MAX_CHOICES);
        options->specs[options->count++] = *spec;
    }
    options->specs[options->count++] = (struct option_spec){
        .name = "help", .letter = 'h', .help = "Show this help", .flag = &options->help};
    options->specs[options->count++] = (struct option_spec){
        .name = "version", .help = "Show the version", .flag = &options->version};
}

static void print_help(const struct usage *usage, const struct options *options)
{
    printf("Usage: %s %s\n\n%s\n", program_invocation_short_name, usage->synopsis, usage->summary);
    if (usage->commands)
        puts("\nCommands:");
    for (const struct command *command = usage->commands; command && command->name; command++)
        printf("  %-*s  %s\n", HELP_COLUMN, command->name, command->summary);

    puts("\nOptions:");
    for (size_t i = 0; i < options->count; i++) {
        const struct option_spec *spec = &options->specs[i];
        const char letter[] = {'-', spec->letter, ',', ' ', '\0'};
        char form[80];

        snprintf(form, sizeof(form), "%s--%s %s", spec->letter ? letter : "", spec->name,
                 spec->value ? spec->value : "");
        printf("  %-*s  %s\n", HELP_COLUMN, form, spec->help);
    }
}

static int take_value(const struct option_spec *spec, const char *value, struct error *error)
{
    const uint64_t most = spec->most ? spec->most : UINT64_MAX;

    if (spec->number)
        return word_to_uint(value, spec->least, most, spec->number, error);
    if (spec->real)
        return word_to_real(value, (double)spec->least, (double)most, spec->real, error);
    if (spec->text)
        *spec->text = value;
    if (spec->flag)
        *spec->flag = true;
    return 0;
}

static int key_of(const struct options *options, size_t index)
{
    return options->specs[index].letter ? options->specs[index].letter : FIRST_LONG + (int)index;
}

static const struct option_spec *spec_of(const struct options *options, int key)
{
    for (size_t i = 0; i < options->count; i++)
        if (key_of(options, i) == key)
            return &options->specs[i];
    return NULL;
}

/* `key` is what getopt_long returned, and `word` the last one that it finished. */
static void take_option(const struct usage *usage, const struct options *options, int key,
                        const char *word)
{
    const struct option_spec *spec = spec_of(options, key == '?' || key == ':' ? optopt : key);
    struct error error;

    if (!spec && optopt)
        REFUSE(usage, &error, "unknown option '-%c'", optopt);
    if (!spec)
        REFUSE(usage, &error, "unknown option '%s'", word);
    if (key == '?' || key == ':')
        REFUSE(usage, &error, "--%s takes %s value", spec->name, key == ':' ? "a" : "no");
    if (take_value(spec, optarg, &error)) {
        error_prefix(&error, "--%s: ", spec->name);
        refuse(usage, &error);
    }
}

static int read_options(const struct usage *usage, int argc, char **argv)
{
    struct options options = {0};
    struct option longs[MAX_CHOICES + 1] = {0};
    char letters[2 * MAX_CHOICES + 3];
    char *end = stpcpy(letters, usage->commands ? "+:" : ":");

    gather(usage, &options);
    for (size_t i = 0; i < options.count; i++) {
        const struct option_spec *spec = &options.specs[i];
        longs[i] = (struct option){spec->name, spec->flag ? no_argument : required_argument, NULL,
                                   key_of(&options, i)};
        if (spec->letter)
            end += sprintf(end, "%c%s", spec->letter, spec->flag ? "" : ":");
    }

    optind = 0; /* starts getopt afresh */
    for (int key; (key = getopt_long(argc, argv, letters, longs, NULL)) != -1;)
        take_option(usage, &options, key, argv[optind - 1]);
    if (options.help)
        print_help(usage, &options);
    else if (options.version)
        printf("%s %s\n", program_invocation_short_name, SPINNEY_VERSION);
    if (options.help || options.version)
        exit(STATUS_OK);
    return optind;
}

int program_parse(const struct usage *usage, int argc, char **argv)
{
    const int first = read_options(usage, argc, argv);
    struct error error;

    if (argc - first < usage->least_operands)
        REFUSE(usage, &error, "an argument is missing");
    if (argc - first > usage->most_operands)
        REFUSE(usage, &error, "unexpected argument '%s'", argv[first + usage->most_operands]);
    return first;
}

int program_dispatch(const struct usage *usage, int argc, char **argv)
{
    const int first = read_options(usage, argc, argv);
    const char *names[MAX_CHOICES] = {0};
    bool risky[MAX_CHOICES] = {0};
    size_t count = 0;
    struct error error;

    if (first == argc)
        REFUSE(usage, &error, "a command is missing");
    for (; usage->commands[count].name && count < MAX_CHOICES; count++) {
        names[count] = usage->commands[count].name;
        risky[count] = usage->commands[count].risky;
    }
    const int chosen = word_choose_warily(argv[first], "command", names, risky, count, &error);
    if (chosen < 0)
        refuse(usage, &error);

    const int status = usage->commands[chosen].run(argc - first, argv + first);
    if (status == STATUS_OK && (fflush(stdout) || ferror(stdout)))
        return program_fail(STATUS_FAILED, "cannot write the output: %s", strerror(errno));
    return status;
}
