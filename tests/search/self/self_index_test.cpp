#include "search/plan/self_index.h"

#include <filesystem>
#include <random>
#include <set>

#include "pack/index_writer.h"
#include "search/searched_tree.h"
#include "search/self/coverage.h"
#include "support/archives.h"
#include "support/samples.h"
#include "vfarch/tooling/check.h"
#include "vfarch/tooling/indexes.h"

namespace vfarch::test {
namespace {

using format::ShardMethod;
using testing::ElementsAre;
using testing::HasSubstr;
using Places = std::vector<std::pair<std::string, std::uint64_t>>;

Places find_naively(const Files& files, std::string_view sought) {
  Places places;
  for (const auto& [path, bytes] : files) {
    for (auto at = bytes.find(sought); at != std::string::npos; at = bytes.find(sought, at + 1))
      places.emplace_back(path, at);
  }
  return places;
}

/// Passages of many lengths, some with a byte changed, and some from where one file would run into another.
std::vector<std::string> strings_from(const Files& files, std::size_t count, std::mt19937& random) {
  std::set<std::string> strings{"a", std::string(1, '\0'), std::string(3, '\0'), "aaaaaend",
                                "\n" + std::string(5, '\0')};
  const auto any_file = [&]() -> const std::string& {
    return std::next(files.begin(), random() % files.size())->second;
  };
  while (strings.size() < count) {
    const std::string text = any_file() + any_file().substr(0, 20) + "?";
    const std::size_t size = 1 + random() % std::array{3, 12, 60, 300, 1500}[random() % 5];
    const std::size_t back = random() % (random() % 4 == 0 ? std::min(text.size(), size + 40) : text.size());
    std::string string = text.substr(text.size() - 1 - back, size);
    if (random() % 6 == 0) string[random() % string.size()] ^= 1;
    strings.insert(string);
  }
  return {strings.begin(), strings.end()};
}

class SelfIndexTest : public testing::TestWithParam<SelfIndexMethod> {
 protected:
  static ShardMethod method() { return packing::shard_method(GetParam()); }

  static void index(const std::string& path, std::uint32_t shard_size) {
    packing::add_indexes(path, {.self = {{.method = method(), .shard_size = shard_size}}}, 2, {}, {});
  }

  static format::Manifest manifest_of(const std::string& path) {
    return search::read_manifest(read::Reader::of(Archive::open(path)), method()).value();
  }

  /// Asks the index itself, so that a scan cannot stand in for it unseen.
  void expect_true_answers(const Archive& archive, const Files& files, std::span<const std::string> strings) {
    const SearchScope scope{.threads = 2, .warn = [](const std::string& message) { ADD_FAILURE() << message; }};
    search::SelfIndex index(read::Reader::of(archive), scope);
    const search::SearchPlan plan(archive, scope);
    for (const std::string_view sought : strings) {
      const Places expected = find_naively(files, sought);
      const std::optional<std::uint64_t> count = index.count({&sought, 1})[0];
      ASSERT_EQ(count.value_or(expected.size()), expected.size()) << testing::PrintToString(sought);
      Places places;
      const search::Literal literal = search::Literal::whole(sought);
      const auto located = index.find({&literal, 1}, 3000);
      search::visit_places(
          plan, located.value_or(std::vector<search::ContentPlace>()),
          [&](std::string_view path, std::uint64_t offset) { return places.emplace_back(path, offset), true; });
      ASSERT_EQ(places, located ? expected : Places()) << testing::PrintToString(sought);
      ++asked_;
      counted_ += count ? 1 : 0;
      located_ += located ? 1 : 0;
    }
  }

  void TearDown() override {
    EXPECT_GE(counted_, asked_ * 9 / 10);
    EXPECT_GE(located_, asked_ * 6 / 10);
  }

  /// Makes the tree hold just these files, and appends it.
  void snapshot(const Files& files, PackOptions options = {}) {
    std::filesystem::remove_all(directory_ / "tree");
    std::filesystem::create_directory(directory_ / "tree");
    for (const auto& [name, bytes] : files) write_file(directory_ / ("tree/" + name), bytes);
    options.append = options.delete_missing = options.checksum = true;
    pack(PathsInput{{directory_ / "tree"}}, path_, options);
  }

  /// The text of the shards that the last generation added.
  std::uint64_t text_added() const {
    const Archive archive = Archive::open(path_);
    std::uint64_t size = 0;
    for (const format::ShardEntry& shard : manifest_of(path_).shards) {
      if (shard.ref.offset > read::Reader::of(archive).trailer().catalog.offset) size += shard.text_size;
    }
    return size;
  }

  /// Lists a section with valid checksums in place of the manifest, without a new generation.
  void replace_manifest(const format::Manifest& manifest) const {
    auto output = packing::Output::append(path_);
    const auto base = packing::open_base(*output, {});
    packing::ArchiveWriter writer(std::move(output), base.get(), 1, 1);
    writer.write_listed(format::kManifestSection, static_cast<std::uint64_t>(method()), manifest.encode());
    writer.end_generation(writer.trailer().catalog);
    writer.output().commit();
  }

  TempDir directory_;
  const std::string path_ = directory_ / "a.vfa";
  std::mt19937 random_{1};
  std::size_t asked_ = 0;
  std::size_t counted_ = 0;
  std::size_t located_ = 0;
};

/// A file whose reads wait, as those at a URL do.
class WaitingSource final : public io::ByteSource {
 public:
  WaitingSource(const std::string& path, std::uint64_t wait) : file_(io::open_source(path)), wait_(wait) {}

  const std::string& name() const override { return file_->name(); }
  std::uint64_t size() const override { return file_->size(); }
  io::SourceTraits traits() const override { return {.wait = wait_}; }
  std::size_t read_at(std::uint64_t offset, std::span<char> buffer) const override {
    offsets.insert(offset);
    return file_->read_at(offset, buffer);
  }

  mutable std::set<std::uint64_t> offsets;

 private:
  std::shared_ptr<const io::ByteSource> file_;
  std::uint64_t wait_;
};

TEST_P(SelfIndexTest, IsAskedWhereItsReadsWaitLessThanAScan) {
  std::string text;
  while (text.size() < 60000) text += std::to_string(random_()) + '\n';
  snapshot({{"a", text + "the rarest of needles\n"}}, {.segment_size = 4000, .self_index = GetParam()});
  for (const std::uint64_t wait : {1, 10000}) {
    const auto source = std::make_shared<WaitingSource>(path_, wait);
    const Archive archive = read::Reader::archive(read::Reader::open(std::make_unique<read::ArchiveFile>(source), {}));
    const SearchScope scope{.threads = 1};
    std::uint64_t found = count_occurrences(archive, scope, "rarest of needles");
    locate_occurrences(archive, scope, "rarest of needles", [&](auto...) { return ++found != 0; });
    find_lines(archive, scope, {.patterns = {"rarest of needles"}}, {.line = [&](auto&) { return ++found != 0; }});
    EXPECT_EQ(found, 3);
    EXPECT_EQ(source->offsets.contains(read::Reader::of(archive).stream().segment_at(20000).ref.offset), wait != 1);
  }
}

TEST_P(SelfIndexTest, AgreesWithANaiveSearchOnManyThreadsWhateverTheShardSize) {
  for (const std::uint32_t shard_size : {1U << 20, 9000U}) {
    const SearchedTree tree(SearchedTree::varied_files());
    index(tree.path(), shard_size);
    EXPECT_EQ(manifest_of(tree.path()).shards.size() > 10, shard_size == 9000);
    expect_true_answers(tree.open(), tree.files(), strings_from(tree.files(), 150, random_));
    EXPECT_THAT(check(tree.path(), {}).faults, testing::IsEmpty());
  }
}

TEST_P(SelfIndexTest, AgreesWithANaiveSearchOnAwkwardBytes) {
  Files files;
  for (const Sample& sample : awkward_samples(20000)) files[sample.name] = sample.bytes;
  snapshot(files, {.self_index = GetParam()});
  expect_true_answers(Archive::open(path_), files, strings_from(files, 150, random_));
}

TEST_P(SelfIndexTest, FindsWhatCrossesEveryCut) {
  std::string run;
  while (run.size() < 70000) run += "abcde";
  const Files files{{"f", prose(300, 1) + run + std::string(70000, '\0') + prose(90, 2) + run}};
  snapshot(files);
  index(path_, 40);
  std::set<std::string> strings;
  const format::Manifest manifest = manifest_of(path_);
  for (const format::Span& span : manifest.cuts.at(0).spans) {
    for (const std::uint64_t edge : {span.offset, span.end()}) {
      for (const std::uint64_t reach : {1, 2, 100})
        strings.insert(files.at("f").substr(edge - std::min(edge, reach), reach + 3));
    }
  }
  strings.insert({"cdeab", run.substr(0, 60) + '\0', std::string(9, '\0')});
  expect_true_answers(Archive::open(path_), files, std::vector(strings.begin(), strings.end()));
}

TEST_P(SelfIndexTest, FollowsAppendsThatAddReplaceCopyAndDelete) {
  Files files{{"base", prose(60000, 1)}};
  std::vector<Files> history;
  std::vector<std::string> gone{"once there was this"};
  std::set<std::int64_t> weights;
  for (std::uint32_t generation = 1; generation <= 20; ++generation) {
    for (int change = 0; change < 3; ++change) {
      const std::string name = std::to_string(random_() % 12);
      if (files.contains(name)) gone.push_back(files[name]);
      switch (random_() % 5) {
        case 0:
          files.erase(name);
          break;
        case 1:
          files[name] = std::next(files.begin(), random_() % files.size())->second;
          break;
        case 2:
          files[name] = gone[random_() % gone.size()];
          break;
        default:
          files[name] += prose(1 + random_() % 4000, random_());
      }
    }
    snapshot(files, {.self_index = generation == 1 ? std::optional(GetParam()) : std::nullopt});
    history.push_back(files);
    for (const format::ShardEntry& shard : manifest_of(path_).shards) weights.insert(shard.weight);
    EXPECT_LE(manifest_of(path_).shards.size(), 6U);
  }
  EXPECT_TRUE(weights.contains(-1));
  for (std::uint32_t generation = 1; generation <= history.size(); ++generation) {
    const Files& other = history[random_() % history.size()];
    expect_true_answers(Archive::open(path_, {.generation = generation}), history[generation - 1],
                        strings_from(other, 20, random_));
  }
  EXPECT_THAT(check(path_, {}).faults, testing::IsEmpty());
}

TEST_P(SelfIndexTest, IndexesOnlyWhatAnAppendChanges) {
  Files files{{"log", log_lines(1100000, 1)}};
  for (int i = 0; i < 100; ++i) files["a" + std::to_string(i)] = prose(1000, i);
  snapshot(files, {.self_index = GetParam()});

  files["log"] += "one more line\n";
  snapshot(files);
  EXPECT_LT(text_added(), 5000U);

  files.erase("a7");
  snapshot(files);
  EXPECT_LT(text_added(), 5000U);

  for (const auto& [name, bytes] : Files(files)) files["copy of " + name] = bytes;
  snapshot(files);
  EXPECT_LT(text_added(), 5000U);
  expect_true_answers(
      Archive::open(path_), files,
      std::array{files["log"].substr(1099990), std::string("more line"), prose(1000, 7).substr(100, 50)});
  EXPECT_THAT(check(path_, {}).faults, testing::IsEmpty());
}

TEST_P(SelfIndexTest, IsIgnoredAndThenCompletedWhenItDescribesAnEarlierCatalog) {
  Files files{{"a", prose(100000, 1)}};
  snapshot(files, {.self_index = GetParam()});
  const format::Manifest first = manifest_of(path_);
  files["b"] = "a quixotic needle";
  snapshot(files);
  replace_manifest(first);  // As the first release leaves it.
  EXPECT_EQ(count_occurrences(Archive::open(path_), {}, "quixotic"), 1U);
  EXPECT_FALSE(index_usage(Archive::open(path_)).at(0).is_usable);
  EXPECT_THAT(check(path_, {}).faults, testing::IsEmpty());

  EXPECT_LT(add_self_index(path_, {.method = GetParam()}), first.shards.at(0).ref.size);
  EXPECT_EQ(add_self_index(path_, {.method = GetParam()}), 0U);
  expect_true_answers(Archive::open(path_), files, std::array<std::string, 2>{"quixotic", files["a"].substr(500, 40)});
}

TEST_P(SelfIndexTest, GivesAWarningAndAScanWhenDamagedAndIsThenMended) {
  const Files files{{"a", prose(100000, 1) + "a quixotic needle"}};
  snapshot(files, {.self_index = GetParam()});
  std::string bytes = read_file(path_);
  bytes[manifest_of(path_).shards.at(0).ref.offset + 100] ^= 1;
  write_file(path_, bytes);
  std::vector<std::string> warnings;
  const SearchScope scope{.warn = [&](const std::string& message) { warnings.push_back(message); }};
  EXPECT_EQ(count_occurrences(Archive::open(path_), scope, "quixotic"), 1U);
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("fails its checksum; scanning without the self-index")));
  EXPECT_THAT(count_each(Archive::open(path_), scope, std::array<std::string, 2>{"quixotic", "xx"}),
              ElementsAre(1, find_naively(files, "xx").size()));
  EXPECT_FALSE(check(path_, {}).faults.empty());

  add_self_index(path_, {.method = GetParam(), .warn = scope.warn});
  EXPECT_THAT(warnings.back(), HasSubstr("building the self-index anew"));
  expect_true_answers(Archive::open(path_), files, std::array<std::string, 1>{"quixotic"});
}

TEST_P(SelfIndexTest, FailsTheCheckWithAWrongWeight) {
  snapshot({{"a", prose(3000, 1)}}, {.self_index = GetParam()});
  format::Manifest manifest = manifest_of(path_);
  manifest.shards.at(0).weight = 2;
  replace_manifest(manifest);
  EXPECT_THAT(check(path_, {}).faults, ElementsAre(HasSubstr("not true to the catalog")));
}

TEST_P(SelfIndexTest, HasTheSameBytesForAnyNumberOfThreads) {
  const Files files{{"a", prose(600000, 1)}, {"b", log_lines(50000, 2)}};
  const auto packed = [&](unsigned threads) {
    return read_file(pack_files(directory_, files, {.threads = threads, .mtime = Timestamp{}, .self_index = GetParam()},
                                std::to_string(threads)));
  };
  EXPECT_TRUE(packed(1) == packed(3));
}

INSTANTIATE_TEST_SUITE_P(, SelfIndexTest, testing::Values(SelfIndexMethod::slp, SelfIndexMethod::esp),
                         [](const auto& one) { return one.param == SelfIndexMethod::slp ? "slp" : "esp"; });

TEST(CountEach, AgreesWithANaiveSearchWithAndWithoutAnIndexOnManyThreads) {
  const SearchedTree tree(SearchedTree::varied_files(), {.segment_size = 3000});
  std::mt19937 random(1);
  std::vector<std::string> strings = strings_from(tree.files(), 300, random);
  std::ranges::shuffle(strings, random);
  strings.push_back(strings[0]);
  std::vector<std::uint64_t> in_all;
  std::vector<std::uint64_t> in_some;
  const Files some{{"repeats", tree.files().at("repeats")}, {"quotes", tree.files().at("quotes")}};
  for (const std::string& string : strings) {
    in_all.push_back(find_naively(tree.files(), string).size());
    in_some.push_back(find_naively(some, string).size());
  }
  for (int round = 0; round < 2; ++round) {
    EXPECT_EQ(count_each(tree.open(), {.threads = 2}, strings), in_all);
    EXPECT_EQ(count_each(tree.open(), {.paths = {"repeats", "quotes"}}, strings), in_some);
    for (std::size_t i = 0; i < 30; ++i) {
      EXPECT_EQ(count_occurrences(tree.open(), {.paths = {"repeats", "quotes"}}, strings[i]), in_some[i]);
    }
    add_self_index(tree.path(), {});
  }
  EXPECT_THAT(count_each(tree.open(), {}, {}), testing::IsEmpty());
  strings[4].clear();
  EXPECT_THAT([&] { count_each(tree.open(), {}, strings); }, FailsWith(ErrorKind::invalid_argument, "string 5"));
}

}  // namespace
}  // namespace vfarch::test
