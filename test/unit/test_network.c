/* Network files as people save them, and as they break them. */
#include "test/support/unit.h"

#include <stdio.h>
#include <unistd.h>

#include "ctrl/lab/network/network.h"

struct example {
    const char *file, *text;
    /* The links, as in "a-b:1/2 b-c:3/3"; or a part of the error, from its ":LINE:" on. */
    const char *outcome;
    struct network_options options;
    size_t size; /* of a text that holds NULs */
};

#define PAIR "a-b:1/2 b-c:3/3"
#define BYTES(file, bytes, outcome)                     \
    {                                                   \
        file, bytes, outcome, .size = sizeof(bytes) - 1 \
    }
#define GML_NODES "graph [ node [id a] node [id b] node [id c]\n"
#define GRAPHML(keys, direction, body)                                                 \
    "<graphml>" keys "<graph edgedefault='" direction "'><node id='a'/><node id='b'/>" \
    "<node id='c'/>\n" body "</graph></graphml>"
#define CLAB "topology:\n  nodes: {a: , b: {kind: linux}, c: }\n  links:\n"
#define TIMES_8(text) text text text text text text text text
#define MANY(node) TIMES_8(TIMES_8(TIMES_8(node ","))) node
#define NAMES_4(stem) stem "a=1 " stem "b=1 " stem "c=1 " stem "d=1 "
#define NAMES_16(stem) NAMES_4(stem "a") NAMES_4(stem "b") NAMES_4(stem "c") NAMES_4(stem "d")
#define NAMES_64(stem) NAMES_16(stem "a") NAMES_16(stem "b") NAMES_16(stem "c") NAMES_16(stem "d")

/* clang-format off */
static struct example examples[] = {
    {"clean.edges", "a b 1 2\nb c 3\n", .outcome = PAIR},
    {"UPPER.TXT", "# note\n\n  a\t\tb  1 2 #why\r\n\r\nb c 3", .outcome = PAIR},
    {"mac.txt", "\xef\xbb\xbf" "a b 1 2\rb c 3\r\x1a", .outcome = PAIR},
    {"no-break.txt", "a\xc2\xa0" "b 1 2\nb c 3\n", .outcome = PAIR},
    {"no-break.csv", "a z,b\nb,a\xc2\xa0z\n", .outcome = "a z-b:1/1 b-a z:1/1"},
    BYTES("utf16le.csv", "\xff\xfe\xe9\0,\0\x3d\xd8\0\xde\r\0\n\0", "é-😀:1/1"),
    BYTES("utf16be-bare.csv", "\0a\0,\0b", "a-b:1/1"),
    BYTES("utf32.csv", "\xff\xfe\0\0a\0\0\0,\0\0\0b\0\0\0", "a-b:1/1"),
    BYTES("half-pair.csv", "\xff\xfe\n\0\x3d\xd8" "a\0", ":2: this is not valid UTF-16"),
    BYTES("binary.csv", "a,b\nb,c\0", ":2: control character 0x00"),
    {"latin1.csv", "a,b\nZ\xfcrich,b\n", .outcome = ":2: this is not valid UTF-8"},
    {"overlong.csv", "a,\xc0\xaf\n", .outcome = ":1: this is not valid UTF-8"},

    {"spaced.csv", "a , b , 1 , 2\nb , c , 3 ,\n,,,\n", .outcome = PAIR},
    {"semicolons.csv", "sep=;\n\"a\";\"b\";\"1\";\"2\"\nb;c;3\n", .outcome = PAIR},
    {"header.csv", "Our links,,\n\nFrom,To,Cost,Cost back\na,b,1,2\nb,c,3,\n", .outcome = PAIR},
    {"header.edges", "router router cost cost-back\na b 1 2\nb c 3\n", .outcome = PAIR},
    {"reordered.csv", ",weight,target,kind,source\n0,3,b,dark fibre,a\n", .outcome = "a-b:3/3"},
    {"unnamed.csv", "source,target,there,back\na,b,1,2\nb,c,3\n", .outcome = PAIR},
    {"foreign.csv", "von;nach;Kosten\na;b;1;2\nb;c;3\n", .outcome = PAIR},
    {"title.txt", "Links of our network\na b 1 2\nb c 3\n", .outcome = PAIR},
    {"short-title.txt", "Our links\na b 2\nb c 3\n", .outcome = "a-b:2/2 b-c:3/3"},
    {"heading.csv", "node1,node2\na,b\nb,c\n", .outcome = "a-b:1/1 b-c:1/1"},
    {"no-heading.csv", "node1,node2\nnode2,c\n", .outcome = "node1-node2:1/1 node2-c:1/1"},
    {"pieces.txt", "x y\na b\nb c\n", .outcome = "x-y:1/1 a-b:1/1 b-c:1/1"},
    {"names.tsv", "New York\t's-Hertogenbosch\t2\n", .outcome = "New York-'s-Hertogenbosch:2/2"},
    {"quotes.txt", "\"a, \"\"b\"\"\" 'São Paulo'\n", .outcome = "a, \"b\"-São Paulo:1/1"},
    {"repeats.edges", "a b\nb b\nb a 4\n", .outcome = "a-b:1/1 b-a:4/4"},
    {"fractions.edges", "a b 0.25\nb c\n", .outcome = "a-b:250/250 b-c:1000/1000"},
    {"decimal-comma.txt", "a b 1,5\nb c 2,25\n", .outcome = "a-b:1500/1500 b-c:2250/2250"},
    {"scaled.edges", "a b 0.5 1\nb c 1.5\n", PAIR, .options.cost_scale = 2},
    {"column.csv", "a,b,cost,Delay,delay_back\na,b,9,1,2\nb,c,9,3\n", PAIR, .options.cost_attribute = "delay"},
    {"typo-first.edges", "a b 1O\nb c 3\n", .outcome = ":1: a cost must be a number"},
    {"thousands.csv", "a;b;1\nb;c;1,500\n", .outcome = ":2: the cost '1,500' is ambiguous"},
    {"two-marks.csv", "a;b;1,5\nb;c;1.500\n", .outcome = ":2: the cost '1.500' is ambiguous"},
    {"mixed.txt", "a b\nb c\nc,d 3\n", .outcome = ":3: 'c,d' holds a separator"},
    {"formula.csv", "a,b,1\nb,c,#REF!\n", .outcome = ":2: a cost must be a number"},
    {"total.tsv", "a\tb\t1\nTotal\t\t1\n", .outcome = ":2: expected two routers"},
    {"no-target.csv", "source,cost\na,1\n", .outcome = ":2: expected two routers"},
    {"zero.edges", "a b\nb c 0\n", .outcome = ":2: a cost must be a number above 0"},
    {"dear.edges", "a b 200000001\n", .outcome = ":1: the cost 200000001"},
    {"wide.edges", "a b\nb c 1 2 3\n", .outcome = ":2: expected at most 4 fields"},
    {"open.csv", "a,b\n\"b,c\n", .outcome = ":2: a quote is not closed"},
    {"control.edges", "a b\nb c\xc2\x9b\n", .outcome = ":2: a router's name may not"},
    {"long.edges", "a " TIMES_8(TIMES_8("long")), .outcome = ":1: a router's name must have"},
    {"empty.edges", "# nothing\n", .outcome = ":1: the file names no router"},
    {"sheet.xlsx", "a b\n", .outcome = ": unknown format"},

    {"clean.gml", "Creator \"[#\" # ]\n" GML_NODES "edge [id 7 source a target b cost 1 costBack 2 weight 9]"
     "edge [source b target c weight 3.0 graphics [target x]]]", .outcome = PAIR},
    {"directed.gml", "graph [edge [source a target b] edge [source b target c cost 3] directed 1\n"
     "edge [source b target a cost 2] node [id a] node [id b] node [id c]]", .outcome = PAIR},
    {"entities.gml", "graph [node [id \"&uuml;&#233;&#x41;\"] node [id \"&lt;&x;&\"]"
     "edge [source \"üéA\" target \"<&x;&\"]]", .outcome = "üéA-<&x;&:1/1"},
    {"distance.gml", "graph [node [id a Latitude 0 Longitude 0] node [id b lat 1 lon 0] node [id c]"
     "edge [source a target b] edge [source b target c]]", "a-b:111/111 b-c:111/111", .options.cost_distance = true},
    {"nowhere.gml", GML_NODES "edge [source a target b]]", ":2: no link has latitude", .options.cost_distance = true},
    {"no-delay.gml", GML_NODES "edge [source a target b]]", ":2: no link has delay", .options.cost_attribute = "delay"},
    {"stranger.gml", GML_NODES "edge [source a target x]]", .outcome = ":2: no node has the id 'x'"},
    {"twice.gml", GML_NODES "node [id a]]", .outcome = ":2: router 'a' is declared twice"},
    {"cut-short.gml", GML_NODES "edge [source a", .outcome = ":2: this '[' is never closed"},
    {"deep.gml", "graph [\n" TIMES_8(TIMES_8("x [")), .outcome = ":2: lists may nest at most 32"},

    {"clean.graphml", "\n<?xml version='1.0' encoding='UTF-16'?>" GRAPHML(
     "<key id='k' for='edge' attr.name='cost'><default>3</default></key>", "directed",
     "<edge source='a' target='b'><data key='k'> 1 </data></edge><edge source='b' target='c'/>"
     "<edge source='b' target='a'><data key='k'>2</data></edge>"), .outcome = PAIR},
    {"no-end.graphml", GRAPHML("", "undirected", "<edge source='a'/>"), .outcome = ":2: this edge has no target"},
    {"mismatched.graphml", GRAPHML("", "undirected", "<node id='d'>"), .outcome = ":2: bad XML"},
    {"entities.graphml", "<!DOCTYPE g [<!ENTITY a 'b'>]><graphml/>", .outcome = ":1: a DOCTYPE may not"},
    {"deep.graphml", "<graphml>\n" TIMES_8(TIMES_8("<x>")), .outcome = ":2: elements may nest at most 32"},
    {"page.xml", "<html/>", .outcome = ":1: this is not GraphML"},

    {"clean.dot", "graph { \"a\":\"p1\" -- b [cost=1, cost_back=2]\nsubgraph s { edge [cost=3] b -- c } }", .outcome = PAIR},
    {"chain.gv", "graph { c -- b -- a; b -- c }", .outcome = "c-b:1/1 b-a:1/1 b-c:1/1"},
    {"syntax.dot", "graph {\na -- b\nb -- -- c\n}", .outcome = ":3: syntax error"},
    {"addresses.dot", "graph {\n10.0.0.1 -- b\n}", .outcome = ":2: syntax ambiguity"},
    {"cost.dot", "graph {\na -- b\nb -- c [cost=x]\n\nc -- d\n}", .outcome = ":3: a cost must be"},
    {"second.dot", "graph { a }\ngraph { b }", .outcome = ":2: a file may hold only one"},
    {"deep.dot", "graph {\n" TIMES_8(TIMES_8("{")), .outcome = ":2: a DOT file may have at most 32 levels"},
    {"open.dot", "graph {\na -- \"b\n}", .outcome = ":2: a string or a comment is never closed"},
    {"quotes.dot", "graph { /* \" < */ a -- \"b\\\"\" // \"\n# <\na [label=<<b>\"</b>>] }", .outcome = "a-b\":1/1"},
    {"lines.dot", "graph { /*\n*/ a [label=\"-\n-\"]\na -- b [cost=x] }", .outcome = ":4: a cost must be"},
    {"product.dot", "graph {\n" MANY("a") " -- " MANY("b") "}", .outcome = ":2: a DOT file may have at most 131072 links"},
    {"product-cut.dot", "graph {" MANY("a") " -- " MANY("b"), .outcome = ":1: a DOT file may have at most 131072 links"},
    {"product-first.dot", "graph {" MANY("a") " -- " MANY("b") " graph { c }", .outcome = ":1: a DOT file may have at most 131072 links"},
    {"names.dot", "graph {\na [" NAMES_64("a") NAMES_64("b") NAMES_64("c") NAMES_64("d") "e=1] }",
     .outcome = ":2: a DOT file may have at most 256 names of attributes"},
    {"values.dot", "graph { edge [" NAMES_64("a") "]\n" MANY("a") " -- " MANY("b") "}",
     .outcome = ":2: a DOT file may have at most 4194304 attributes"},
    {"after-refusals.dot", "graph { a -- }", .outcome = ":1: syntax error in line 1"},
    {"directed.dot", "digraph { a -> b; b -> c [weight=3]; b -> a [cost=2] }", .outcome = PAIR},

    {"clean.clab.yml", CLAB "  - {endpoints: ['a:e1', 'b:e1'], vars: {cost: 1, cost-back: 2}}\n"
     "  - endpoints: ['a:e2', 'host:x']\n  - {type: dummy, endpoint: {node: a}}\n"
     "  - {endpoints: [{node: b}, {node: c}], labels: {cost: 3}}\n", .outcome = PAIR},
    {"three.yaml", CLAB "  - endpoints: [a, b, c]\n", .outcome = ":4: a link needs a list of two"},
    {"other.yaml", "steps: []\n", .outcome = ":1: this is not a containerlab file"},
};
/* clang-format on */

static void describe(const struct graph *graph, char *text, size_t size)
{
    FILE *out = fmemopen(text, size, "w");

    VEC_EACH (link, &graph->links)
        fprintf(out, "%s%s-%s:%u/%u", link == graph->links.items ? "" : " ",
                graph->routers.items[link->end[0]].name, graph->routers.items[link->end[1]].name,
                link->cost[0], link->cost[1]);
    fclose(out);
}

static void loads_as_expected(void **state)
{
    const struct example *example = *state;
    FILE *file = fopen(example->file, "w");
    char links[256] = "";
    struct error error;

    fwrite(example->text, 1, example->size ? example->size : strlen(example->text), file);
    fclose(file);

    struct graph *graph = network_load(example->file, &example->options, &error);
    unlink(example->file);
    if (graph) {
        describe(graph, links, sizeof(links));
        graph_free(graph);
        assert_string_equal(links, example->outcome);
    } else if (*example->outcome != ':' ||
               strstr(error.message, example->outcome) != error.message + strlen(example->file)) {
        fail_msg("%s", error.message);
    }
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(examples)];
    char folder[] = "/tmp/spinney-test-XXXXXX";

    if (!mkdtemp(folder) || chdir(folder) < 0)
        return 1;
    for (size_t i = 0; i < COUNT_OF(examples); i++)
        tests[i] =
            (struct CMUnitTest){examples[i].file, loads_as_expected, .initial_state = &examples[i]};

    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rmdir(folder);
    return failures;
}
