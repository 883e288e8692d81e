#pragma once

#include "cli/program.h"

/// The subcommands of vfarch, one a file. Each gets the arguments from its own name on, and returns the exit status.
namespace vfarch::commands {

int cat(cli::Arguments arguments);
int check(cli::Arguments arguments);
int compare(cli::Arguments arguments);
int count(cli::Arguments arguments);
int diff(cli::Arguments arguments);
int distance(cli::Arguments arguments);
int extract(cli::Arguments arguments);
int index(cli::Arguments arguments);
int info(cli::Arguments arguments);
int key(cli::Arguments arguments);
int locate(cli::Arguments arguments);
int log(cli::Arguments arguments);
int ls(cli::Arguments arguments);
int merge(cli::Arguments arguments);
int prune(cli::Arguments arguments);
int qgrams(cli::Arguments arguments);
int rank(cli::Arguments arguments);
int repair(cli::Arguments arguments);
int runs(cli::Arguments arguments);
int select(cli::Arguments arguments);
int sign(cli::Arguments arguments);
int sync(cli::Arguments arguments);
int tar(cli::Arguments arguments);
int train(cli::Arguments arguments);

}  // namespace vfarch::commands
