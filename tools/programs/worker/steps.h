#pragma once

#include "message.h"

/// The steps of vfarch-cluster's jobs. Each takes its arguments from `request`, puts its results into `answer`, and
/// returns the exit status. The Python package's cluster/ calls them, and says what the fields are.
namespace vfarch::worker {

int pack_check(Message& request, Message& answer);
int pack_plan(Message& request, Message& answer);
int pack_one(Message& request, Message& answer);
int pack_join(Message& request, Message& answer);
int pack_tidy(Message& request, Message& answer);

int grep_check(Message& request, Message& answer);
int grep_plan(Message& request, Message& answer);
int grep_one(Message& request, Message& answer);
int grep_finish(Message& request, Message& answer);

int count_check(Message& request, Message& answer);
int count_plan(Message& request, Message& answer);
int count_one(Message& request, Message& answer);
int count_finish(Message& request, Message& answer);

}  // namespace vfarch::worker
