#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "pack/assembly.h"
#include "pack/input/member_packer.h"
#include "pack/input/member_spool.h"
#include "pack/input/member_window.h"

namespace vfarch::packing {

/// pack() for every input but another archive.
PackSummary pack_input(const PackInput& input, const std::string& output, const Settings& settings);

/// Creates the output, or opens it for an append.
std::unique_ptr<Assembly> open_assembly(const std::string& output, const Settings& settings);

/// Makes one generation, and commits it. For one thread.
class Packer {
 public:
  /// A member whose bytes are handed over piece by piece.
  struct OpenMember {
    NodeId node = 0;  ///< 0 if it is excluded.
    std::string path;
    std::string pending;                          ///< Its last bytes, which are less than a block.
    std::optional<ContentWriter::Intake> intake;  ///< Has those before them,
    std::unique_ptr<keys::ScratchFile> copy;      ///< or this, if it may be decompressed.
    std::uint64_t copied = 0;
  };

  explicit Packer(Assembly& assembly);

  template <class Input>
  PackSummary pack_from_disk(const Input& input);
  PackSummary pack_stream(const StreamInput& input);

  /// Members go to the result, until finish_members(). `count` is 1, or kUnknownInodes.
  MemberPacker& begin_members(std::uint64_t count);
  void write(OpenMember& member, std::string_view bytes);
  void close(OpenMember& member);
  PackSummary finish_members();

 private:
  bool may_decompress(std::string_view path) const;
  void take(NodeId node, std::string path, tree::ContentSource& content, bool is_again);

  /// Prepares for storing a member that cannot be read again.
  ContentHints hints_for(const PendingFile& file);
  void store(const PendingFile& file, tree::ContentSource& content);
  void set_content(NodeId node, ContentId content);
  void pass_on(OpenMember& member, std::string_view block);
  ContentWriter& member_writer() { return assembly_.stages(member_count_, true).writer; }

  PackSummary finish(PendingFiles& files, const FileOpener& open);
  bool take_unchanged(const FileFacts& file);

  Assembly& assembly_;
  const Settings& settings_;
  Reporter& reporter_;
  Tree& tree_;
  const std::vector<std::string_view> prefix_;
  const NodeId top_;
  const InodeNumber earlier_top_;  ///< What the previous generation has in the place of `top_`.

  // From begin_members() on.
  std::uint64_t member_count_ = 0;
  std::optional<MemberSpool> spool_;
  std::optional<MemberWindow> window_;
  std::optional<MemberPacker> members_;
  std::optional<std::uint64_t> last_size_;  ///< Of the last member that was stored.
};

}  // namespace vfarch::packing
