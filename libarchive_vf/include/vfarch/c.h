/* The C interface of libarchive_vf, for C99 and for other languages' foreign calls.
 *
 * A function that fails returns a negative VFARCH_ERROR_ status, and vfarch_last_error() says why. No exception gets
 * out. Threads may share handles. Paths are bytes; within an archive "a", "./a", "/a" and "a/" are the same, and "" is
 * the root. Unless it is said otherwise, callbacks run on the calling thread, may call these functions, and return 0
 * to go on or anything else to stop. What they are given lasts only for the call.
 *
 * No structure here ever changes, so most options are *settings*: a list of strings that ends in NULL, such as
 * {"level=7", "append", "exclude=*.o", "exclude=*.a", NULL}. A setting is a long option of the programs, with the
 * meaning that its man page gives. Sizes, owners and groups are plain numbers, and times are seconds since 1970. One
 * that is unknown, or that does not apply, is VFARCH_ERROR_INVALID_ARGUMENT. */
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
  VFARCH_ERROR_OTHER = -9,       /* Such as an exception from a callback. */
  VFARCH_ERROR_STOPPED = -10,    /* By the stop flag, or by an observer. */
  VFARCH_ERROR_INCOMPLETE = -11, /* The work went on to its end, but left something out. */
  VFARCH_ERROR_NOT_READY = -12   /* The time to wait ran out. Call again. */
};

/* The library's, such as "1.2.3". */
const char* vfarch_version(void);

/* The message of this thread's latest failure, or "" before the first. It lasts until the next. File names in it are
 * raw bytes: escape it before it reaches a terminal. */
const char* vfarch_last_error(void);

/* The errno of this thread's latest failure, or 0 where none fits, as for damage. It is the operating system's own, or
 * what a filesystem would give: ENOENT, ENOTDIR, EISDIR, ELOOP, ENODATA or EEXIST. A failing server gives EREMOTEIO. */
int32_t vfarch_last_errno(void);

/* The warnings, one a line, from this thread's latest call that opens an archive, searches, counts, packs, extracts or
 * checks, or NULL if there were none. They last until the next such call. */
const char* vfarch_last_warning(void);

/* From now on, this thread's long calls fail with VFARCH_ERROR_STOPPED soon after `*flag` ceases to be 0. Another
 * thread or a signal handler may set it. It must last until this thread ends, or names another flag or NULL. */
void vfarch_set_stop_flag(const volatile int32_t* flag);

typedef struct vfarch_archive vfarch_archive;

/* Start from all zeros, which are the defaults. */
typedef struct vfarch_options {
  uint64_t cache_size; /* Budget in bytes for all that the reader keeps in memory. */
  uint32_t generation; /* The first is 1; by default, the newest. */
  uint32_t threads;    /* For searches; by default, one for each core. */
  uint64_t reserved[6];
} vfarch_options;

/* `path` may be a URL, and `options` NULL. A failure sets `*archive` to NULL. Where the archive's end is truncated or
 * damaged, this opens the last whole generation and succeeds: only vfarch_last_warning() then tells that newer data may
 * be missing. */
int32_t vfarch_open(const char* path, const vfarch_options* options, vfarch_archive** archive);

/* Reads up to `size` bytes at `offset`. It returns their number, 0 at the end, or a negated errno. It is called from
 * any thread, and from several at once. */
typedef int64_t (*vfarch_read_callback)(void* context, uint64_t offset, void* buffer, uint64_t size);

/* vfarch_open() for an archive of `size` bytes that `read` supplies, and that messages call `name`. `context` must last
 * until the archive, and all that was opened from it, is closed. */
int32_t vfarch_open_callback(const char* name, uint64_t size, vfarch_read_callback read, void* context,
                             const vfarch_options* options, vfarch_archive** archive);

/* Opens the very bytes that `other` reads, with a new cache and these options, such as another generation. It takes
 * none of the locks of `other`. So the child of a fork() can call it even if other threads were using `other`, and
 * should then leave that handle and its files alone, unclosed. */
int32_t vfarch_reopen(const vfarch_archive* other, const vfarch_options* options, vfarch_archive** archive);

/* The same three with settings: generation, at, cache-size and threads. The first two also take the *keys of a reader*:
 * identity, passphrase-file, passphrase-command, trust and signed-name. A reopened archive has those of `other`. A
 * missing key is VFARCH_ERROR_REFUSED with the errno ENOKEY, a wrong one has EKEYREJECTED, and an archive that no
 * trusted key has signed EBADMSG. */
int32_t vfarch_open_with(const char* path, const char* const* settings, vfarch_archive** archive);
int32_t vfarch_open_callback_with(const char* name, uint64_t size, vfarch_read_callback read, void* context,
                                  const char* const* settings, vfarch_archive** archive);
int32_t vfarch_reopen_with(const vfarch_archive* other, const char* const* settings, vfarch_archive** archive);

/* Accepts NULL. Files and searches that were opened from the archive stay usable. */
void vfarch_close(vfarch_archive* archive);

/* What messages call the archive: its path, or its URL less any secrets. It lasts as long as the handle. */
const char* vfarch_name(const vfarch_archive* archive);

typedef struct vfarch_generation {
  uint32_t number; /* The first is 1. */
  uint32_t has_date;
  int64_t date; /* When it was appended, in seconds since 1970. */
  uint64_t inodes;
  uint64_t size;      /* Of all regular files, hard links counted once. */
  uint64_t data_size; /* The same, less holes. */
  const char* label;  /* It lasts as long as the handle. */
  uint64_t reserved[4];
} vfarch_generation;

int64_t vfarch_generation_count(const vfarch_archive* archive);

/* Describes a generation, or for 0 the one that is open. */
int32_t vfarch_get_generation(const vfarch_archive* archive, uint32_t number, vfarch_generation* generation);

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

/* The digest of a regular file, from the catalog. It tells that a file has changed, and is no proof against forgery. */
int32_t vfarch_digest(const vfarch_archive* archive, const char* path, uint64_t* digest);

typedef int32_t (*vfarch_entry_callback)(void* context, const char* name, const vfarch_metadata* metadata);

/* Visits a directory's entries in the byte order of their names, without "." and "..". */
int32_t vfarch_list(const vfarch_archive* archive, const char* path, vfarch_entry_callback visit, void* context);

enum { VFARCH_MAX_NAME_SIZE = 1024 };

/* The same without a callback. It stores the entries after the first `skip`, as many as fit, and returns their number,
 * which is 0 only at the end. Their names go into `names`, each with a NUL after it. `names_size` must be more than
 * VFARCH_MAX_NAME_SIZE. */
int64_t vfarch_read_directory(const vfarch_archive* archive, const char* path, uint64_t skip, vfarch_metadata* entries,
                              uint64_t capacity, char* names, uint64_t names_size);

/* These three copy as much of their answer as fits in `buffer`, add no NUL, and return the size of the whole answer.
 * It is the target of a symbolic link; the names of the extended attributes, sorted, each with a NUL after it; and the
 * value of one. `flags` are those of vfarch_stat(). */
int64_t vfarch_read_link(const vfarch_archive* archive, const char* path, void* buffer, uint64_t size);
int64_t vfarch_list_attributes(const vfarch_archive* archive, const char* path, uint32_t flags, void* buffer,
                               uint64_t size);
int64_t vfarch_get_attribute(const vfarch_archive* archive, const char* path, uint32_t flags, const char* name,
                             void* buffer, uint64_t size);

typedef struct vfarch_file vfarch_file;

/* Opens a regular file. A failure sets `*file` to NULL. */
int32_t vfarch_open_file(const vfarch_archive* archive, const char* path, vfarch_file** file);

/* Accepts NULL. */
void vfarch_close_file(vfarch_file* file);

int64_t vfarch_file_size(const vfarch_file* file);

/* Returns the number of bytes read, which is less than `size` only at the end of the file. Every byte has passed its
 * checksum. After a failure, the buffer's content is unspecified. */
int64_t vfarch_read(const vfarch_file* file, uint64_t offset, void* buffer, uint64_t size);

/* Returns the size of a regular file, and reads all of it if it fits in `buffer`. For a small file, that spares three
 * calls. */
int64_t vfarch_read_file(const vfarch_archive* archive, const char* path, void* buffer, uint64_t size);

typedef struct vfarch_request {
  const vfarch_file* file;
  uint64_t offset;
  void* buffer;
  uint64_t size; /* It is replaced by the number of bytes read. */
} vfarch_request;

/* vfarch_read() for each request, on up to `threads` threads; 0 chooses. After a failure, all buffers and sizes are
 * unspecified. */
int32_t vfarch_read_many(vfarch_request* requests, uint64_t count, uint32_t threads);

/* Where a line of a file starts, or the file's size if it has fewer lines. The first is 1. What lies before the line is
 * mostly not decoded. */
int64_t vfarch_line_offset(const vfarch_archive* archive, const char* path, uint64_t number);

/* The number of a file's lines. Only the byte 10 ends one, and the last needs none. The file remembers what this
 * counts, which is mostly in the archive's tables. */
int64_t vfarch_line_count(const vfarch_file* file);

/* Rows that were read together, end to end. Row i is from offsets[i] to offsets[i + 1] in `bytes`. */
typedef struct vfarch_batch {
  const char* bytes;
  const uint64_t* offsets;
} vfarch_batch;

/* Each reads `count` rows, in any order, on up to `threads` threads; 0 chooses. The first reads lines, with their
 * newlines, where the index of the first line is 0. The second reads whole regular files. A failure sets `*batch` to
 * NULL. */
int32_t vfarch_read_lines(const vfarch_file* file, const uint64_t* indexes, uint64_t count, uint32_t threads,
                          vfarch_batch** batch);
int32_t vfarch_read_files(const vfarch_archive* archive, const uint64_t* inodes, uint64_t count, uint32_t threads,
                          vfarch_batch** batch);

/* Accepts NULL. */
void vfarch_free_batch(vfarch_batch* batch);

/* Follows the file `path` through the generations after the open one, as `vfarch cat --follow` does. The archive must
 * have a path or a URL. One thread at a time may use a follower, and the child of a fork() may neither use nor close
 * it. */
typedef struct vfarch_follower vfarch_follower;

int32_t vfarch_open_follower(const vfarch_archive* archive, const char* path, vfarch_follower** follower);

/* Waits up to `wait_ms`, or if that is negative without limit, for a generation that adds to the file. It opens the
 * file there, and returns the offset of its first new byte, which is 0 if it was replaced. */
int64_t vfarch_next_addition(vfarch_follower* follower, int32_t wait_ms, vfarch_file** file);

/* Accepts NULL. */
void vfarch_close_follower(vfarch_follower* follower);

/* Each has the meaning of GNU grep's option. */
enum {
  VFARCH_SEARCH_FIXED_STRINGS = 1,  /* -F */
  VFARCH_SEARCH_IGNORE_CASE = 2,    /* -i */
  VFARCH_SEARCH_WHOLE_WORDS = 4,    /* -w */
  VFARCH_SEARCH_WHOLE_LINES = 8,    /* -x */
  VFARCH_SEARCH_INVERT = 16,        /* -v */
  VFARCH_SEARCH_LINE_NUMBERS = 32,  /* -n */
  VFARCH_SEARCH_SKIP_BINARY = 64,   /* -I */
  VFARCH_SEARCH_UTF8 = 128,         /* LC_ALL=C.UTF-8 */
  VFARCH_SEARCH_MATCH_RANGES = 256, /* What -o would print, as vfarch_line's `matches`. */
  VFARCH_SEARCH_PERL = 512,         /* -P */
  VFARCH_SEARCH_DECOMPRESS = 1024   /* vfgrep's --decompress */
};

/* Bytes [begin, end) of a line. */
typedef struct vfarch_range {
  uint64_t begin;
  uint64_t end;
} vfarch_range;

/* Later releases may add fields at the end. */
typedef struct vfarch_line {
  const char* path;
  const char* text; /* `size` bytes, without the newline. It may hold NULs, and none ends it. */
  uint64_t size;
  uint64_t offset;             /* Of its first byte in the file. */
  uint64_t number;             /* With VFARCH_SEARCH_LINE_NUMBERS, from 1; else 0. */
  const vfarch_range* matches; /* In order, and none empty. */
  uint64_t match_count;        /* 0 without VFARCH_SEARCH_MATCH_RANGES. */
  uint32_t is_context;         /* It is not selected, and only lies near a line that is. */
  uint32_t first_generation;   /* Those that have this version of the file, or else both the open one. */
  uint32_t last_generation;
  uint32_t has_time;    /* With the setting "line-times" or "sort=time", if it or an earlier line has one. */
  int64_t time_seconds; /* When it was logged, since 1970. */
  uint32_t time_nanoseconds;
} vfarch_line;

typedef int32_t (*vfarch_line_callback)(void* context, const vfarch_line* line);

/* Visits the lines that `LC_ALL=C grep -raE` selects in the file or directory `path`, and returns their number. If
 * `visit` is NULL they are only counted, which is faster. */
int64_t vfarch_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                      vfarch_line_callback visit, void* context);

/* The same without a callback: a thread of the library searches, and stays at most 1 MiB of lines ahead. One thread
 * at a time may use a cursor, and the child of a fork() may neither use nor close it. */
typedef struct vfarch_cursor vfarch_cursor;

int32_t vfarch_open_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                           vfarch_cursor** cursor);

/* The same with the settings of vfgrep that choose files and lines. "regexp" and "path" may be repeated, and "utf8",
 * "skip-binary" and "match-ranges" stand for the flags of those names. As in vfgrep, "encoding" is auto by default.
 * "line-times" gives each line its time. With "follow" the lines never end, and warnings come with any result. */
int32_t vfarch_open_search_with(const vfarch_archive* archive, const char* const* settings, vfarch_cursor** cursor);

/* Points `*lines` at the next lines, which last until the next call, and returns their number, or 0 at the end. It
 * waits up to `wait_ms` for them, or if that is negative without limit. Every failure of the search comes from here, a
 * bad pattern or path too, after the lines that were found before it. Warnings come with the 0. */
int64_t vfarch_next_lines(vfarch_cursor* cursor, int32_t wait_ms, const vfarch_line* const** lines);

/* Stops the search. Accepts NULL. */
void vfarch_close_search(vfarch_cursor* cursor);

/* Sets counts[i] to the number of places where the sizes[i] bytes at strings[i] occur in the file or directory `path`,
 * for each i below `count`. Occurrences may overlap, and no string may be empty. It uses the archive's self-index where
 * that is quicker, and else one scan for all the strings. */
int32_t vfarch_count_each(const vfarch_archive* archive, const char* path, const char* const* strings,
                          const uint64_t* sizes, uint64_t count, uint64_t* counts);

/* Watches a pack, an extraction or other long work. It may be NULL, and so may its callbacks. They are called from any
 * thread, one call at a time. */
typedef struct vfarch_observer {
  void* context;
  /* In bytes; `total` is 0 where it is unknown. Anything but 0 stops the work, with VFARCH_ERROR_STOPPED. */
  int32_t (*progress)(void* context, uint64_t done, uint64_t total);
  /* Something that was left out or is damaged. `path` is NULL, except for a damaged path that a check found. */
  void (*problem)(void* context, const char* path, const char* message);
} vfarch_observer;

enum { VFARCH_EXTRACT_OVERWRITE = 1 };

/* Restores `paths` under `directory`, as `vfarch extract` does. The list ends in NULL; an empty one, or NULL, is
 * everything. A path that fails does not stop the others, and makes the result VFARCH_ERROR_INCOMPLETE. */
int32_t vfarch_extract(const vfarch_archive* archive, const char* const* paths, const char* directory, uint32_t flags,
                       const vfarch_observer* observer);

/* Verifies every byte of every generation, as `vfarch check` does. Any fault makes the result VFARCH_ERROR_DAMAGED. */
int32_t vfarch_check(const vfarch_archive* archive, const vfarch_observer* observer);

/* What vfarch_pack()'s inputs are. The last three take one. */
enum {
  VFARCH_INPUT_PATHS = 0,  /* Files and directories. A single directory becomes the root. */
  VFARCH_INPUT_LIST = 1,   /* The same, each stored under the path given. */
  VFARCH_INPUT_TAR = 2,    /* A tar, zip or cpio file. */
  VFARCH_INPUT_STREAM = 3, /* The name under which all that `descriptor` gives is stored. */
  VFARCH_INPUT_ARCHIVE = 4 /* Another archive. */
};

/* Each has the meaning of vfpack's option. */
enum {
  VFARCH_PACK_OVERWRITE = 1,        /* --force */
  VFARCH_PACK_APPEND = 2,           /* --append */
  VFARCH_PACK_DELETE = 4,           /* --delete */
  VFARCH_PACK_CHECKSUM = 8,         /* --checksum */
  VFARCH_PACK_SEARCH_INDEX = 16,    /* --search-index */
  VFARCH_PACK_SELF_INDEX = 32,      /* --self-index */
  VFARCH_PACK_ONE_FILE_SYSTEM = 64, /* --one-file-system */
  VFARCH_PACK_PORTABLE = 128,       /* --portable */
  VFARCH_PACK_SET_OWNER = 256,      /* --owner, from `owner` */
  VFARCH_PACK_SET_GROUP = 512,      /* --group, from `group` */
  VFARCH_PACK_SET_MTIME = 1024,     /* --mtime, from `mtime_seconds` */
  VFARCH_PACK_DECOMPRESS = 2048     /* --decompress */
};

/* Start from all zeros, which are the defaults. */
typedef struct vfarch_pack_options {
  uint32_t input; /* A VFARCH_INPUT_ kind. */
  uint32_t flags;
  int32_t level;    /* 1 is fastest, 9 smallest. */
  uint32_t threads; /* By default, one for each core. */
  uint32_t parity;  /* Recovery data, in percent. */
  uint32_t owner;
  uint32_t group;
  int32_t descriptor; /* Of a stream. */
  uint64_t memory;    /* A cap in bytes on what the packer takes, whatever else the process holds. */
  int64_t mtime_seconds;
  const char* prefix; /* Puts everything under this path. */
  const char* label;
  const char* dictionary;      /* A file from `vfarch train`. */
  const char* const* excludes; /* Globs, as in tar. The list ends in NULL. */
  uint64_t keep_last;          /* Of another archive, only so many generations. */
  uint64_t reserved[13];
} vfarch_pack_options;

typedef struct vfarch_pack_summary {
  uint64_t generation;
  uint64_t inodes;
  uint64_t input_bytes;   /* The size of the generation's regular files. */
  uint64_t archive_bytes; /* The size of the whole archive. */
  uint64_t written_bytes; /* Less than that after an append. */
  uint64_t problems;      /* Paths left out or not packed whole. */
  uint64_t reserved[4];
} vfarch_pack_summary;

/* Writes an archive. `inputs` ends in NULL; `options` and `summary` may be NULL. VFARCH_ERROR_INCOMPLETE says that the
 * archive was written, and `summary` filled in, but that some paths could not be read. After any other failure a new
 * archive does not appear, and the earlier generations of an old one are whole. */
int32_t vfarch_pack(const char* const* inputs, const char* output, const vfarch_pack_options* options,
                    const vfarch_observer* observer, vfarch_pack_summary* summary);

/* One result of vfarch_run(). `fields` ends in NULL, and each is "name=value". A truth value is 0 or 1, a list repeats
 * its name, and what is unknown is left out. Later releases may add kinds and fields. It is called from any thread,
 * one call at a time. */
typedef int32_t (*vfarch_record_callback)(void* context, const char* kind, const char* const* fields);

/* Does what a command of vfarch does, or for "pack" vfpack. Its operands are settings too. `observer` and `receive` may
 * be NULL. These commands need no `archive`:
 *
 *   pack     input..., output   "summary", and with verbose each "difference"
 *   merge    input..., output   "summary"
 *   prune    input              each "generation" with the rules that keep it, and "summary"
 *   repair   input, output      "summary". A partial result is VFARCH_ERROR_INCOMPLETE, and none VFARCH_ERROR_DAMAGED.
 *   index    input              "summary"
 *   train    input..., output
 *   sync     input, output      "summary"
 *   sign     input, secret-key  "summary"
 *   check    input
 *   new-key  output             "key". With "public", a key for signing, whose public half goes to that file.
 *   key      input              "keys". Its "action" is list; change, with add..., remove..., recipients-file...,
 *                               new-passphrase-file and adopt; export, to "descriptor"; or import, from "exported".
 *
 * and these read it:
 *
 *   check
 *   compare  input              each "difference" from the archive to that directory
 *   diff     generation, path...  each "difference" from that generation to the open one
 *   extract  directory, path... "summary", and with verbose or dry-run each "difference"
 *   info                        "summary", each "index", and any "signature"
 *   locate   string, path...    each "place"
 *   log      path               each "generation", or with a path those that changed it
 *   tar      descriptor, path...
 *
 * For pack, "keep-paths" stores inputs as --files-from does, and "latest-mtime" stands for SOURCE_DATE_EPOCH. "memory"
 * caps the packer alone. "descriptor" is read for the stream "name", or for the tar that "from-tar" then only names. A
 * live stream ends once "stop-descriptor" is readable. "encrypt=0" is --no-encrypt. */
int32_t vfarch_run(const char* command, const vfarch_archive* archive, const char* const* settings,
                   const vfarch_observer* observer, vfarch_record_callback receive, void* context);

/* NOLINTEND(modernize-use-using) */

#ifdef __cplusplus
}
#endif

#include "vfarch/c_writer.h"

#endif
