/* The declarations of vfarch/c.h as 0.2.0 released them. Never change this file. */
#include <stdint.h>
enum {
  VFARCH_OK = 0,
  VFARCH_ERROR_IO = -1,
  VFARCH_ERROR_NOT_AN_ARCHIVE = -2,
  VFARCH_ERROR_DAMAGED = -3,
  VFARCH_ERROR_UNSUPPORTED = -4,
  VFARCH_ERROR_NOT_FOUND = -5,
  VFARCH_ERROR_INVALID_ARGUMENT = -6,
  VFARCH_ERROR_REFUSED = -7,
  VFARCH_ERROR_NO_MEMORY = -8,
  VFARCH_ERROR_OTHER = -9,
  VFARCH_ERROR_STOPPED = -10,
  VFARCH_ERROR_INCOMPLETE = -11,
  VFARCH_ERROR_NOT_READY = -12
};
const char* vfarch_version(void);
const char* vfarch_last_error(void);
int32_t vfarch_last_errno(void);
const char* vfarch_last_warning(void);
void vfarch_set_stop_flag(const volatile int32_t* flag);
typedef struct vfarch_archive vfarch_archive;
typedef struct vfarch_options {
  uint64_t cache_size;
  uint32_t generation;
  uint32_t threads;
  uint64_t reserved[6];
} vfarch_options;
int32_t vfarch_open(const char* path, const vfarch_options* options, vfarch_archive** archive);
typedef int64_t (*vfarch_read_callback)(void* context, uint64_t offset, void* buffer, uint64_t size);
int32_t vfarch_open_callback(const char* name, uint64_t size, vfarch_read_callback read, void* context,
                             const vfarch_options* options, vfarch_archive** archive);
int32_t vfarch_reopen(const vfarch_archive* other, const vfarch_options* options, vfarch_archive** archive);
void vfarch_close(vfarch_archive* archive);
const char* vfarch_name(const vfarch_archive* archive);
typedef struct vfarch_generation {
  uint32_t number;
  uint32_t has_date;
  int64_t date;
  uint64_t inodes;
  uint64_t size;
  uint64_t data_size;
  const char* label;
  uint64_t reserved[4];
} vfarch_generation;
int64_t vfarch_generation_count(const vfarch_archive* archive);
int32_t vfarch_get_generation(const vfarch_archive* archive, uint32_t number, vfarch_generation* generation);
typedef struct vfarch_metadata {
  uint64_t inode;
  uint64_t size;
  uint64_t data_size;
  int64_t mtime_seconds;
  uint32_t mtime_nanoseconds;
  uint32_t mode;
  uint32_t links;
  uint32_t uid;
  uint32_t gid;
  uint32_t device_major;
  uint32_t device_minor;
  uint32_t reserved[9];
} vfarch_metadata;
enum { VFARCH_STAT_NO_FOLLOW = 1 };
int32_t vfarch_stat(const vfarch_archive* archive, const char* path, uint32_t flags, vfarch_metadata* metadata);
typedef int32_t (*vfarch_entry_callback)(void* context, const char* name, const vfarch_metadata* metadata);
int32_t vfarch_list(const vfarch_archive* archive, const char* path, vfarch_entry_callback visit, void* context);
enum { VFARCH_MAX_NAME_SIZE = 1024 };
int64_t vfarch_read_directory(const vfarch_archive* archive, const char* path, uint64_t skip, vfarch_metadata* entries,
                              uint64_t capacity, char* names, uint64_t names_size);
int64_t vfarch_read_link(const vfarch_archive* archive, const char* path, void* buffer, uint64_t size);
int64_t vfarch_list_attributes(const vfarch_archive* archive, const char* path, uint32_t flags, void* buffer,
                               uint64_t size);
int64_t vfarch_get_attribute(const vfarch_archive* archive, const char* path, uint32_t flags, const char* name,
                             void* buffer, uint64_t size);
typedef struct vfarch_file vfarch_file;
int32_t vfarch_open_file(const vfarch_archive* archive, const char* path, vfarch_file** file);
void vfarch_close_file(vfarch_file* file);
int64_t vfarch_file_size(const vfarch_file* file);
int64_t vfarch_read(const vfarch_file* file, uint64_t offset, void* buffer, uint64_t size);
typedef struct vfarch_request {
  const vfarch_file* file;
  uint64_t offset;
  void* buffer;
  uint64_t size;
} vfarch_request;
int32_t vfarch_read_many(vfarch_request* requests, uint64_t count, uint32_t threads);
int64_t vfarch_line_offset(const vfarch_archive* archive, const char* path, uint64_t number);
enum {
  VFARCH_SEARCH_FIXED_STRINGS = 1,
  VFARCH_SEARCH_IGNORE_CASE = 2,
  VFARCH_SEARCH_WHOLE_WORDS = 4,
  VFARCH_SEARCH_WHOLE_LINES = 8,
  VFARCH_SEARCH_INVERT = 16,
  VFARCH_SEARCH_LINE_NUMBERS = 32,
  VFARCH_SEARCH_SKIP_BINARY = 64,
  VFARCH_SEARCH_UTF8 = 128,
  VFARCH_SEARCH_MATCH_RANGES = 256,
  VFARCH_SEARCH_PERL = 512,
  VFARCH_SEARCH_DECOMPRESS = 1024
};
typedef struct vfarch_range {
  uint64_t begin;
  uint64_t end;
} vfarch_range;
typedef struct vfarch_line {
  const char* path;
  const char* text;
  uint64_t size;
  uint64_t offset;
  uint64_t number;
  const vfarch_range* matches;
  uint64_t match_count;
} vfarch_line;
typedef int32_t (*vfarch_line_callback)(void* context, const vfarch_line* line);
int64_t vfarch_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                      vfarch_line_callback visit, void* context);
typedef struct vfarch_cursor vfarch_cursor;
int32_t vfarch_open_search(const vfarch_archive* archive, const char* path, const char* pattern, uint32_t flags,
                           vfarch_cursor** cursor);
int64_t vfarch_next_lines(vfarch_cursor* cursor, int32_t wait_ms, const vfarch_line* const** lines);
void vfarch_close_search(vfarch_cursor* cursor);
int32_t vfarch_count_each(const vfarch_archive* archive, const char* path, const char* const* strings,
                          const uint64_t* sizes, uint64_t count, uint64_t* counts);
typedef struct vfarch_observer {
  void* context;
  int32_t (*progress)(void* context, uint64_t done, uint64_t total);
  void (*problem)(void* context, const char* path, const char* message);
} vfarch_observer;
enum { VFARCH_EXTRACT_OVERWRITE = 1 };
int32_t vfarch_extract(const vfarch_archive* archive, const char* const* paths, const char* directory, uint32_t flags,
                       const vfarch_observer* observer);
int32_t vfarch_check(const vfarch_archive* archive, const vfarch_observer* observer);
enum {
  VFARCH_INPUT_PATHS = 0,
  VFARCH_INPUT_LIST = 1,
  VFARCH_INPUT_TAR = 2,
  VFARCH_INPUT_STREAM = 3,
  VFARCH_INPUT_ARCHIVE = 4
};
enum {
  VFARCH_PACK_OVERWRITE = 1,
  VFARCH_PACK_APPEND = 2,
  VFARCH_PACK_DELETE = 4,
  VFARCH_PACK_CHECKSUM = 8,
  VFARCH_PACK_SEARCH_INDEX = 16,
  VFARCH_PACK_SELF_INDEX = 32,
  VFARCH_PACK_ONE_FILE_SYSTEM = 64,
  VFARCH_PACK_PORTABLE = 128,
  VFARCH_PACK_SET_OWNER = 256,
  VFARCH_PACK_SET_GROUP = 512,
  VFARCH_PACK_SET_MTIME = 1024,
  VFARCH_PACK_DECOMPRESS = 2048
};
typedef struct vfarch_pack_options {
  uint32_t input;
  uint32_t flags;
  int32_t level;
  uint32_t threads;
  uint32_t parity;
  uint32_t owner;
  uint32_t group;
  int32_t descriptor;
  uint64_t memory;
  int64_t mtime_seconds;
  const char* prefix;
  const char* label;
  const char* dictionary;
  const char* const* excludes;
  uint64_t keep_last;
  uint64_t reserved[13];
} vfarch_pack_options;
typedef struct vfarch_pack_summary {
  uint64_t generation;
  uint64_t inodes;
  uint64_t input_bytes;
  uint64_t archive_bytes;
  uint64_t written_bytes;
  uint64_t problems;
  uint64_t reserved[4];
} vfarch_pack_summary;
int32_t vfarch_pack(const char* const* inputs, const char* output, const vfarch_pack_options* options,
                    const vfarch_observer* observer, vfarch_pack_summary* summary);
