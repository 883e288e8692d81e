/* list_and_count ARCHIVE PATTERN: prints the names in the root, then the number of lines that match. */

#include <inttypes.h>
#include <stdio.h>

#include "vfarch/c.h"

static int32_t print_name(void* stream, const char* name, const vfarch_metadata* metadata) {
  (void)metadata;
  return fprintf(stream, "%s\n", name) < 0;
}

int main(int count, char** arguments) {
  if (count != 3) return 2;
  vfarch_archive* archive = NULL;
  int64_t result = vfarch_open(arguments[1], NULL, &archive);
  if (result >= 0) result = vfarch_list(archive, "", print_name, stdout);
  if (result >= 0) result = vfarch_search(archive, "", arguments[2], 0, NULL, NULL);
  vfarch_close(archive);
  if (result < 0) {
    fprintf(stderr, "%s\n", vfarch_last_error());
    return 1;
  }
  printf("%" PRId64 "\n", result);
  return 0;
}
