#include "format/index/self_index.h"

#include <algorithm>

namespace vfarch::format {
namespace {

std::uint64_t take_between(Fields& fields, std::uint64_t least, std::uint64_t most) {
  const std::uint64_t value = fields.varint();
  if (value < least || value > most) fields.fail("has a number that is out of range");
  return value;
}

ShardEntry take_shard(Fields& fields, const ShardEntry* previous) {
  ShardEntry shard{.identity = fields.varint(), .ref = take_ref(fields)};
  shard.text_size = static_cast<std::uint32_t>(take_between(fields, 2, kMaxShardText));
  shard.weight = fields.take<std::int64_t>();
  if (shard.weight == 0 || shard.weight < -kMaxWeight || shard.weight > kMaxWeight) fields.fail("has a bad weight");
  // Shards that lie apart bound a query's work by the size of the archive.
  if (!shard.ref || (previous != nullptr && shard.ref.offset < previous->ref.end()))
    fields.fail("has shards out of order");
  return shard;
}

CutContent take_cut(Fields& fields, std::uint64_t previous) {
  CutContent cut{.content = previous + take_between(fields, 1, UINT64_MAX - previous)};
  cut.names = static_cast<std::int64_t>(take_between(fields, 1, kMaxWeight));
  std::uint64_t end = 0;
  for (std::uint64_t left = fields.varint(); left > 0; --left) {
    Span span{.content = take_between(fields, 1, UINT64_MAX),
              .offset = end + take_between(fields, 0, kMaxOffset - end)};
    span.length = static_cast<std::uint32_t>(
        take_between(fields, 1, std::min<std::uint64_t>(kMaxShardText - 1, kMaxOffset - span.offset)));
    end = span.end();
    cut.spans.push_back(span);
  }
  return cut;
}

}  // namespace

std::string Manifest::encode() const {
  std::string out;
  put_ref(out, catalog);
  put_varint(out, shards.size());
  for (const ShardEntry& shard : shards) {
    put_varint(out, shard.identity);
    put_ref(out, shard.ref);
    put_varint(out, shard.text_size);
    put<std::int64_t>(out, shard.weight);
  }
  put_varint(out, cuts.size());
  std::uint64_t previous = 0;
  for (const CutContent& cut : cuts) {
    put_varint(out, cut.content - previous);
    previous = cut.content;
    put_varint(out, cut.names);
    put_varint(out, cut.spans.size());
    std::uint64_t end = 0;
    for (const Span& span : cut.spans) {
      put_varint(out, span.content);
      put_varint(out, span.offset - end);
      put_varint(out, span.length);
      end = span.end();
    }
  }
  return out;
}

Manifest Manifest::decode(std::string_view payload) {
  Fields fields(payload, "the manifest of the self-index");
  Manifest manifest{.catalog = take_ref(fields)};
  for (std::uint64_t left = fields.varint(); left > 0; --left) {
    manifest.shards.push_back(take_shard(fields, manifest.shards.empty() ? nullptr : &manifest.shards.back()));
  }
  for (std::uint64_t left = fields.varint(); left > 0; --left) {
    manifest.cuts.push_back(take_cut(fields, manifest.cuts.empty() ? 0 : manifest.cuts.back().content));
  }
  fields.expect_end();
  return manifest;
}

}  // namespace vfarch::format
