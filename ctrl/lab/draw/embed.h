/* Style sheets and scripts live in files of their own, and are built into the program. */
#pragma once

/* Defines `name` as the file's text. The folder's makefile must make the object depend on it. */
#define EMBED(name, path)                                                                   \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection"); \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses): it is a declarator */
