/* The part of the C interface that writes an archive member by member. c.h includes it, and has the conventions. */
#ifndef VFARCH_C_WRITER_H
#define VFARCH_C_WRITER_H

#include "vfarch/c.h"

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using) */

/* Makes an archive, or appends a generation, from members that the caller hands over. Its memory does not grow with
 * their content. The settings are those of pack, less those that choose an input. Nothing is committed without
 * vfarch_commit(). The child of a fork() may neither use nor close a writer. */
typedef struct vfarch_writer vfarch_writer;

int32_t vfarch_create(const char* output, const char* const* settings, vfarch_writer** writer);

enum {
  VFARCH_MEMBER_FILE = 0,
  VFARCH_MEMBER_DIRECTORY = 1, /* It has no bytes. */
  VFARCH_MEMBER_SYMLINK = 2,   /* Its bytes are its target. */
  VFARCH_MEMBER_HARD_LINK = 3  /* Its bytes are the path of an earlier member. It takes no flags. */
};

enum { VFARCH_MEMBER_SET_MODE = 1, VFARCH_MEMBER_SET_MTIME = 2 };

/* Start from all zeros, which like NULL are a file with the mode 0644, dated 1970 or in an append by the clock. */
typedef struct vfarch_member {
  uint32_t type;
  uint32_t flags;
  uint32_t mode; /* Only the permissions. */
  uint32_t mtime_nanoseconds;
  int64_t mtime_seconds;
  uint64_t reserved[5];
} vfarch_member;

/* Missing directories are made. A path that was added before, starts with a slash, has "..", or leads through what is
 * no directory is VFARCH_ERROR_INVALID_ARGUMENT, and the writer goes on. After any other failure, every call fails. */
int32_t vfarch_add(vfarch_writer* writer, const char* path, const vfarch_member* member, const void* bytes,
                   uint64_t size);

/* Adds a file of unknown length, and returns its number for the next two. Others may be added or open meanwhile. */
int64_t vfarch_open_member(vfarch_writer* writer, const char* path, const vfarch_member* member);
int32_t vfarch_write_member(vfarch_writer* writer, int64_t number, const void* bytes, uint64_t size);
int32_t vfarch_close_member(vfarch_writer* writer, int64_t number);

/* Finishes the archive, and gives a "summary" as pack does. It fails if a member is still open. `observer` gets only
 * problems, and like `receive` may be NULL. */
int32_t vfarch_commit(vfarch_writer* writer, const vfarch_observer* observer, vfarch_record_callback receive,
                      void* context);

/* Abandons what is not committed. Accepts NULL. */
void vfarch_close_writer(vfarch_writer* writer);

/* NOLINTEND(modernize-use-using) */

#ifdef __cplusplus
}
#endif

#endif
