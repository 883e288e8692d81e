// A merge goes through its inputs twice, with at most two open at a time. First it unites their trees, so that a clash
// is found before anything is copied. Then it copies what each input's files use.

#include "vfarch/tooling/merge.h"

#include <sys/stat.h>

#include <algorithm>

#include <fmt/format.h>

#include "derive/copy/importer.h"
#include "io/path.h"
#include "keys/key_ring.h"
#include "pack/input/output_as_input.h"
#include "read/layers.h"
#include "tree/tree_view.h"
#include "vfarch/tooling/remote.h"
#include "write/keyed_output.h"
#include "write/signing.h"

namespace vfarch {
namespace packing {
namespace {

std::string own_name(const std::string& location) {
  const std::string shown = shown_name(location);
  std::string_view name = io::last_name(shown);
  constexpr std::string_view kSuffix = ".vfa";
  if (name.ends_with(kSuffix) && format::is_valid_name(name.substr(0, name.size() - kSuffix.size())))
    name.remove_suffix(kSuffix.size());
  return std::string(name);
}

void refuse_equal_names(const std::vector<std::string>& inputs) {
  std::map<std::string, std::string> locations;
  for (const std::string& location : inputs) {
    const auto [first, is_new] = locations.emplace(own_name(location), location);
    if (is_new) continue;
    throw Error(ErrorKind::invalid_argument,
                fmt::format("{} and {} would both have the name {} in the archive", shown_name(first->second),
                            shown_name(location), first->first));
  }
}

bool has_same_access(const format::InodeRecord& a, const format::InodeRecord& b) {
  return std::tie(a.mode, a.uid, a.gid, a.attributes) == std::tie(b.mode, b.uid, b.gid, b.attributes);
}

/// A merge into a plain archive has met an encrypted input, before it has written anything.
struct SealedInput : std::exception {};

/// Gives `file` the keys that a merge of `inputs` is to have.
std::unique_ptr<Output> with_keys_of(std::unique_ptr<Output> file, const std::vector<std::string>& inputs,
                                     const std::string& output, const Keys& keys) {
  std::vector<Archive> kept;  // Few, since each holds a descriptor: what counts is whether any key differs.
  std::vector<Origin> origins;
  for (const std::string& input : inputs) {
    const Archive archive = Archive::open(input, {.cache_size = 0, .keys = keys});
    const Origin origin{read::sealing_of(archive), is_in_place(input, output)};
    const bool is_news = origins.empty() || origin.is_replaced || std::ranges::all_of(origins, [&](const Origin& one) {
                           return one.has_key_of(origins[0]) && !one.has_key_of(origin);
                         });
    if (!is_news) continue;
    kept.push_back(archive);
    origins.push_back(origin);
  }
  return create_with_keys(std::move(file), keys, origins);
}

class Merger {
 public:
  Merger(std::unique_ptr<Output> output, const std::string& location, const Settings& settings,
         const MergeOptions& choices)
      : choices_(choices),
        output_(location),
        assembly_(std::move(output), nullptr, settings),
        reporter_(assembly_.reporter()),
        importer_(assembly_),
        tree_(assembly_.begin()) {
    assembly_.pool().set_cap(kListMemoryForCopying);
  }

  PackSummary run(const std::vector<std::string>& locations) {
    for (const std::string& location : locations) add_tree(location);
    if (retimed_ != 0) {
      reporter_.warn(fmt::format("{} {} in several archives with different times; the latest is kept", retimed_,
                                 retimed_ == 1 ? "file is" : "files are"));
    }
    assembly_.archive().output().expect(input_bytes_);
    for (std::size_t i = 0; i < inputs_.size(); ++i) add_contents(i);
    opened_.reset();
    assembly_.end({});
    return assembly_.commit();
  }

 private:
  struct Input {
    std::string location;
    format::Trailer trailer;
    NodeId first_node = 0;  ///< Its files' nodes are from here up to the next input's.
    Keys keys;              ///< With which it was read.
  };

  const Keys& keys() const { return assembly_.settings().keys; }

  void add_tree(const std::string& location) {
    Archive archive = Archive::open(location, {.cache_size = kCacheForCopying, .keys = keys()});
    if (read::sealing_of(archive) != nullptr && !assembly_.archive().output().is_sealed() &&
        keys().encrypt != Encryption::no)
      throw SealedInput();
    const Keys vetted = vet_input(archive, {.cache_size = kCacheForCopying, .warn = choices_.warn, .keys = keys()},
                                  assembly_.archive().output(), is_in_place(location, output_));
    const read::Reader& reader = read::Reader::of(archive);
    inputs_.push_back({location, reader.trailer(), tree_.size() + 1, vetted});
    reporter_.expect(reader.file().size());
    input_bytes_ += reader.file().size();
    NodeId top = Tree::kRoot;
    if (choices_.prefix_by_name) {
      const std::string name = own_name(location);
      check_name(name, reader.file().path());
      top = tree_.make_directories(top, {{name}});
    }
    const auto replaces = [&](NodeId present, const std::string& path, const format::InodeRecord& record) {
      return S_ISDIR(record.mode) && tree_[present].is_directory() ? gives_metadata(present, path, record)
                                                                   : takes_place(present, path, archive, record);
    };
    reader.naming_errors([&] {
      warn_of_what_stays(archive);
      importer_.load_tree(reader.catalog(), tree_, top, {.replaces = replaces});
    });
    if (inputs_.size() == 1) opened_.emplace(0, archive);
  }

  void warn_of_what_stays(const Archive& archive) {
    const read::Reader& reader = read::Reader::of(archive);
    const std::string& name = reader.file().path();
    report_lost_tail(reader, is_in_place(inputs_.back().location, output_), reporter_);
    if (const std::uint32_t count = archive.generation().number; count > 1)
      reporter_.warn(
          fmt::format("{}: its history is left behind: only the newest of {} generations is merged", name, count));
    const Extras had = extras_of(reader, choices_.warn);
    const Extras& gets = assembly_.settings().extras;
    if (had.search_index && !gets.search_index && !gets.no_index)
      reporter_.warn(name + ": its search index is left behind; --search-index makes a new one");
    for (const std::optional<SelfIndexMethod> method : {had.self_index, had.other_self_index}) {
      if (!method || method == gets.self_index || method == gets.other_self_index || gets.no_index) continue;
      reporter_.warn(fmt::format("{}: its self-index is left behind; 'vfarch index --self={}' makes a new one", name,
                                 method == SelfIndexMethod::slp ? "slp" : "esp"));
    }
    if (had.parity && !gets.parity)
      reporter_.warn(name + ": its parity is left behind; --parity makes new recovery data");
  }

  /// Of two directories that are united, the last with real metadata gives it.
  bool gives_metadata(NodeId present, const std::string& path, const format::InodeRecord& record) {
    const Node node = tree_[present];
    if (node.is_made_up || record.is_made_up) return node.is_made_up;
    std::string texts;
    if (!choices_.last_wins && !has_same_access(tree_.record(node, texts), record)) {
      reporter_.warn(fmt::format("{}: has another mode, owner or attributes in {}, which it gets",
                                 path.empty() ? "." : path, shown_name(inputs_.back().location)));
    }
    return true;
  }

  /// Two files that differ at most in their times count as one.
  bool takes_place(NodeId present, const std::string& path, const Archive& archive, const format::InodeRecord& record) {
    if (choices_.last_wins) return true;
    const auto input = static_cast<std::size_t>(std::ranges::upper_bound(inputs_, present, {}, &Input::first_node) -
                                                inputs_.begin() - 1);
    std::string texts;
    const format::InodeRecord first = tree_.record(tree_[present], texts);
    const bool is_same =
        has_same_access(first, record) && first.text == record.text &&
        (S_ISREG(record.mode) ? have_same_bytes(open(input), importer_.origin(present).inode, archive, record.number)
                              : first.detail == record.detail);
    if (!is_same) {
      throw Error(ErrorKind::refused,
                  fmt::format("{}: differs in {} and {}; keep the last with --last-wins, or both with --prefix-by-name",
                              path, shown_name(inputs_[input].location), shown_name(inputs_.back().location)));
    }
    const auto time = [](const format::InodeRecord& inode) { return std::pair(inode.seconds, inode.nanoseconds); };
    retimed_ += time(record) != time(first) ? 1 : 0;
    if (time(record) > time(first)) tree_.edit(present).mtime = {record.seconds, record.nanoseconds};
    // The later one is taken only where that keeps its hard links, since the earlier one's bytes are copied in any
    // case.
    return S_ISREG(record.mode) && record.links > 1 && time(record) >= time(first) &&
           open(input).stat(importer_.origin(present).inode).links == 1;
  }

  static bool have_same_bytes(const Archive& first, InodeNumber in_first, const Archive& second,
                              InodeNumber in_second) {
    const std::uint64_t size = first.stat(in_first).size;
    return size == second.stat(in_second).size &&
           tree::same_bytes(*tree::view_archive(first)->open({0, in_first}, ""),
                            *tree::view_archive(second)->open({0, in_second}, ""), size);
  }

  /// The very generation whose tree was loaded.
  const Archive& open(std::size_t number) {
    if (opened_ && opened_->first == number) return opened_->second;
    const Input& input = inputs_[number];
    opened_.reset();
    const Archive archive = Archive::open(
        input.location, {.generation = input.trailer.generation, .cache_size = kCacheForCopying, .keys = input.keys});
    const format::Trailer& now = read::Reader::of(archive).trailer();
    if (now.offset != input.trailer.offset || now.checksum != input.trailer.checksum)
      throw Error(ErrorKind::refused, shown_name(input.location) + ": has changed during the merge; try again");
    return opened_.emplace(number, archive).second;
  }

  void add_contents(std::size_t number) {
    const read::Reader& reader = read::Reader::of(open(number));
    const NodeId first = inputs_[number].first_node;
    const NodeId end = number + 1 < inputs_.size() ? inputs_[number + 1].first_node : tree_.size() + 1;
    reader.naming_errors([&] {
      importer_.start(reader, Keep::used_segments);
      read::CatalogCursor cursor(reader.catalog());
      for (NodeId node = first; node < end; ++node)
        importer_.want(reader.catalog(), cursor, importer_.origin(node).content);
      importer_.copy();
      importer_.give_contents(reader.catalog(), tree_, first, end);
    });
  }

  const MergeOptions& choices_;
  const std::string& output_;
  Assembly assembly_;
  Reporter& reporter_;
  Importer importer_;
  Tree& tree_;
  std::vector<Input> inputs_;
  std::optional<std::pair<std::size_t, Archive>> opened_;
  std::uint64_t input_bytes_ = 0;
  std::uint64_t retimed_ = 0;
};

}  // namespace
}  // namespace packing

PackSummary merge(const std::vector<std::string>& inputs, const std::string& output, const MergeOptions& options) {
  using namespace packing;
  Settings writing({.threads = options.threads,
                    .overwrite = options.overwrite,
                    .search_index = options.search_index,
                    .parity = options.parity,
                    .warn = options.warn,
                    .progress = options.progress,
                    .no_parity = options.no_parity,
                    .no_index = options.no_index,
                    .keys = options.keys});
  if (inputs.empty()) throw Error(ErrorKind::invalid_argument, "there is no archive to merge");
  if (options.prefix_by_name) refuse_equal_names(inputs);
  for (const std::string& input : inputs) {
    refuse_output_as_input(ArchiveInput{input}, output, "");
    if (!options.overwrite || !is_in_place(input, output)) continue;
    const Archive replaced = Archive::open(input, {.keys = writing.keys});
    const read::Reader& reader = read::Reader::of(replaced);
    writing.extras = keep_extras(writing.extras, reader.naming_errors([&] { return extras_of(reader, {}); }));
  }
  const auto create = [&] {
    return Output::create(output, options.overwrite, writing.extras.reads_back() ? Reading::all : Reading::none,
                          inputs);
  };
  try {
    // Without a key the inputs are most likely plain, and are then not opened once more to see that.
    if (chooses_encryption(writing.keys) || !KeyRing::of(writing.keys)->has_key()) {
      return Merger(create_with_keys(create(), writing.keys), output, writing, options).run(inputs);
    }
  } catch (const SealedInput&) {
    // Its passphrase has come from the terminal.
  }
  return Merger(with_keys_of(create(), inputs, output, writing.keys), output, writing, options).run(inputs);
}

}  // namespace vfarch
