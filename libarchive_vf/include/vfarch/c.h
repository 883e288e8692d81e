/* The C interface of libarchive_vf, for C99 and for other languages' foreign calls.
 *
 * A function that fails returns a negative VFARCH_ERROR_ status, and vfarch_last_error() says why. No exception gets
 * out. Threads may share handles. Paths are bytes; within an archive "a", "./a", "/a" and "a/" are the same, and "" is
 * the root. Callbacks run on the calling thread, may call these functions, and return 0 to go on or anything else to
 * stop. What they are given lasts only for the call. */
#ifndef VFARCH_C_H
#define VFARCH_C_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using) */

/* Later releases may add to these. */
enum {
  VFARCH_OK = 0,
  VFARCH_ERROR_IO = -1,               /* The operating system refused or failed an operation. */
  VFARCH_ERROR_NOT_AN_ARCHIVE = -2,   /* The file is something else. */
  VFARCH_ERROR_DAMAGED = -3,          /* Truncated, failing a checksum, or malformed. */
  VFARCH_ERROR_UNSUPPORTED = -4,      /* The archive needs a newer vfarch. */
  VFARCH_ERROR_NOT_FOUND = -5,        /* The archive has no such path or generation. */
  VFARCH_ERROR_INVALID_ARGUMENT = -6, /* Also a null pointer, or a flag or option that this release does not know. */
  VFARCH_ERROR_REFUSED = -7,          /* Going on would break a limit. */
  VFARCH_ERROR_NO_MEMORY = -8,
  VFARCH_ERROR_OTHER = -9 /* Such as an exception from a callback. */
};

/* The message of this thread's latest failure, or "" before the first. It lasts until the next. File names in it are
 * raw bytes: escape it before it reaches a terminal. */
const char* vfarch_last_error(void);

/* The warning from this thread's latest vfarch_open() or vfarch_search(), or NULL if there was none. It lasts until
 * the next such call. */
const char* vfarch_last_warning(void);

typedef struct vfarch_archive vfarch_archive;

/* Start from all zeros, which are the defaults. */
typedef struct vfarch_options {
  uint64_t cache_size; /* Budget in bytes for all that the reader keeps in memory. */
  uint32_t generation; /* The first is 1; by default, the newest. */
  uint32_t threads;    /* For searches; by default, one for each core. */
  uint64_t reserved[6];
} vfarch_options;

/* `options` may be NULL. A failure sets `*archive` to NULL. Where the archive's end is truncated or damaged, this opens
 * the last whole generation and succeeds: only vfarch_last_warning() then tells that newer data may be missing. */
int32_t vfarch_open(const char* path, const vfarch_options* options, vfarch_archive** archive);

/* Accepts NULL. Files that were opened from the archive stay usable. */
void vfarch_close(vfarch_archive* archive);

typedef struct vfarch_metadata {
  uint64_t inode;        /* Hard links share it. */
  uint64_t size;         /* Of a regular file or a link's target; else 0. */
  uint64_t data_size;    /* Of a regular file: its size less its holes. */
  int64_t mtime_seconds; /* Since 1970; negative before it. */
  uint32_t mtime_nanoseconds;
  uint32_t mode; /* Type and permissions, as Linux's st_mode. */
  uint32_t links;
  uint32_t uid;
  uint32_t gid;
  uint32_t device_major;
  uint32_t device_minor;
  uint32_t reserved[9];
} vfarch_metadata;

enum { VFARCH_STAT_NO_FOLLOW = 1 /* Where the path ends in a symbolic link, describe the link. */ };

int32_t vfarch_stat(const vfarch_archive* archive, const char* path, uint32_t flags, vfarch_metadata* metadata);

typedef int32_t (*vfarch_entry_callback)(void* context, const char* name, const vfarch_metadata* metadata);

/* Visits a directory's entries in the byte order of their names, without "." and "..". */
int32_t vfarch_list(const vfarch_archive* archive, const char* path, vfarch_entry_callback visit, void* context);

typedef struct vfarch_file vfarch_file;

/* Opens a regular file. A failure sets `*file` to NULL. */
int32_t vfarch_open_file(const vfarch_archive* archive, const char* path, vfarch_file** file);

/* Accepts NULL. */
void vfarch_close_file(vfarch_file* file);

/* Returns the number of bytes read, which is less than `size` only at the end of the file. Every byte has passed its
 * checksum. After a failure, the buffer's content is unspecified. */
int64_t vfarch_read(const vfarch_file* file, uint64_t offset, void* buffer, uint64_t size);

/* Each has the meaning of GNU grep's option. */
enum {
  VFARCH_SEARCH_FIXED_STRINGS = 1, /* -F */
  VFARCH_SEARCH_IGNORE_CASE = 2,   /* -i */
  VFARCH_SEARCH_WHOLE_WORDS = 4,   /* -w */
  VFARCH_SEARCH_WHOLE_LINES = 8,   /* -x */
  VFARCH_SEARCH_INVERT = 16,       /* -v */
  VFARCH_SEARCH_LINE_NUMBERS = 32, /* -n */
  VFARCH_SEARCH_SKIP_BINARY = 64,  /* -I */
  VFARCH_SEARCH_UTF8 = 128         /* LC_ALL=C.UTF-8 */
};

/* Later releases may add fields at the end. */
typedef struct vfarch_line {
  const char* path;
  const char* text; /* `size` bytes, without the newline. It may hold NULs, and none ends it. */
  uint64_t size;
  uint64_t offset; /* Of its first byte in the file. */
  uint64_t number; /* With VFARCH_SEARCH_LINE_NUMBERS, from 1; else 0. */
} vfarch_line;

typedef int32_t (*vfarch_line_callback)(void* context, const vfarch_line* line);

/* Visits the lines that `LC_ALL=C grep -raE` selects in the file or directory `path`, and returns their number. If
 * `visit` is NULL they are only counted, which is faster. */
int64_t vfarch_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                      vfarch_line_callback visit, void* context);

/* Sets counts[i] to the number of places where the sizes[i] bytes at strings[i] occur in the file or directory `path`,
 * for each i below `count`. Occurrences may overlap, and no string may be empty. It uses the archive's self-index where
 * that is quicker, and else one scan for all the strings. */
int32_t vfarch_count_each(const vfarch_archive* archive, const char* path, const char* const* strings,
                          const uint64_t* sizes, uint64_t count, uint64_t* counts);

/* NOLINTEND(modernize-use-using) */

#ifdef __cplusplus
}
#endif

#endif
