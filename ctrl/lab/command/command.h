/* The commands of spinney-lab. Each gets its own name as argv[0] and returns the exit status. */
#pragma once

int command_up(int argc, char **argv);
int command_exec(int argc, char **argv);
int command_do(int argc, char **argv);
int command_watch(int argc, char **argv);
int command_down(int argc, char **argv);
int command_sim(int argc, char **argv);
int command_plan(int argc, char **argv);
int command_drill(int argc, char **argv);
