#include "write/signing.h"

#include <memory>
#include <utility>

#include <fmt/format.h>

#include "vfarch/tooling/encryption.h"
#include "vfarch/tooling/open.h"
#include "vfarch/tooling/remote.h"
#include "vfarch/tooling/signing.h"
#include "write/archive_writer.h"
#include "write/keyed_output.h"
#include "write/settings.h"
#include "write/signer.h"

namespace vfarch {
namespace packing {
namespace {

void resume_signing(Signer& signer, const Output& output, const Keys& keys) try {
  const auto file = output.open_for_reading();
  const format::Trailer last = read::find_end(*file).trailer;
  const auto earlier = signer.resume(*file, last, keys.trust);
  if (!earlier || earlier->size() != last.end()) {
    read::distrust(
        output.path(),
        fmt::format("{}, and signing an append would vouch for that too; if it is yours, run 'vfarch sign' first",
                    earlier ? fmt::format("has {} unsigned bytes after the signature of generation {}",
                                          last.end() - earlier->size(), earlier->end().trailer.generation)
                            : "is not signed"));
  }
  read::expect_signed_name(*earlier, keys.signed_name);
} catch (const Error& error) {
  read::rethrow_naming(output.path(), error);
}

}  // namespace

void sign_commits(Output& output, bool appends, const Keys& keys) {
  if (read::asks_for_trust(keys) && appends && keys.signing_key.empty()) {
    throw Error(ErrorKind::invalid_argument, {.file = output.path(),
                                              .cause = "what is added would be unsigned, and readers who trust a key "
                                                       "would refuse it; give --sign, or leave out --trust"});
  }
  if (keys.signing_key.empty()) return;
  auto signer = std::make_shared<Signer>(keys);
  if (appends) resume_signing(*signer, output, keys);
  output.sign_with(std::move(signer));
}

Keys vet_input(Archive& input, OpenOptions how, const Output& output, bool in_place) {
  const read::Reader& reader = read::Reader::of(input);
  const bool is_signed = read::signed_source_of(reader.file()) != nullptr || reader.naming_errors([&] {
    return read::claims_signature(reader.file(), reader.end().trailer);
  });
  Signer* const signer = output.signer();
  if (signer == nullptr && is_signed && how.warn) {
    how.warn(fmt::format("{}: is signed, but {} will not be; --sign signs it", reader.file().path(),
                         in_place ? "what replaces it" : output.path()));
  }
  if (signer == nullptr || !(is_signed || in_place)) return how.keys;
  if (read::signed_source_of(reader.file()) == nullptr) {
    how.keys.trust = {signer->public_key().text()};
    how.warn = nullptr;
    input = open_again(input, how);
  }
  const read::SignedSource& verified = *read::signed_source_of(read::Reader::of(input).file());
  if (in_place) read::expect_signed_name(verified, how.keys.signed_name);
  signer->inherit_name(verified.end().signature.statement.name);
  return how.keys;
}

}  // namespace packing

SignSummary sign_archive(const std::string& path, const SignOptions& options) {
  if (options.keys.signing_key.empty()) throw Error(ErrorKind::invalid_argument, "signing needs a secret key");
  const auto signer = std::make_shared<packing::Signer>(options.keys);
  Keys opening = with_ring(options.keys);
  opening.signing_key = opening.signed_name = "";
  opening.trust.clear();
  // Only for its Error, which explains best what is wrong with the path.
  if (!is_url(path)) Archive::open(path, {.keys = opening});
  auto output = packing::append_with_keys(packing::Output::append(path), opening, options.warn);
  try {
    const auto file = output->open_for_reading();
    const format::Trailer last = read::find_end(*file).trailer;
    const auto earlier = options.anew ? nullptr : signer->resume(*file, last, options.keys.trust);
    if (!earlier && !options.keys.trust.empty())
      read::distrust(file->path(), "is not signed, so there is nothing to trust");
    const std::uint64_t start = signer->size();
    SignSummary summary{last.generation, earlier ? earlier->end().trailer.generation : 0, last.end() - start};
    if (start == last.end() && earlier->key() == signer->public_key() &&
        earlier->end().signature.statement.name == signer->name())
      return summary;
    signer->adopt(*file, last.end(), [&](std::uint64_t done) {
      if (options.progress) options.progress(done - start, summary.adopted_bytes);
    });
    output->sign_with(signer);
    const auto base = packing::open_base(*output, options.warn);
    packing::ArchiveWriter archive(std::move(output), base.get(), 1, packing::kZstdLevels[0], packing::Tables::edited);
    archive.protect(true);
    archive.end_generation(archive.trailer().catalog);
    archive.output().commit();
    summary.written_bytes = archive.stored_size() - archive.output().stored_size(last.end());
    return summary;
  } catch (const Error& error) {
    read::rethrow_naming(shown_name(path), error);
  }
}

}  // namespace vfarch
