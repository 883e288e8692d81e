// Reads the stamps of logs. Each *shape*, such as "2026-11-17 14:00:00" or "Nov 17 14:00:00", has a function that reads
// it from the front of a text, and fails within a byte or two on most other text. A search calls them for every line
// that it selects, so they allocate nothing and ask the C library nothing.

#include "format/index/stamps.h"

#include <algorithm>
#include <array>

namespace vfarch::format {
namespace {

using FormKind = StampForm::Kind;

constexpr std::size_t kEpochStartReach = 64;  // Further on, ten digits are more often something else.

constexpr bool is_decimal(char byte) { return byte >= '0' && byte <= '9'; }
constexpr bool is_letter(char byte) { return (byte | 0x20) >= 'a' && (byte | 0x20) <= 'z'; }

/// The text that is left to read. A method that fails leaves it as it was.
class StampText {
 public:
  explicit StampText(std::string_view text) : rest_(text) {}

  std::string_view rest() const { return rest_; }
  char peek(std::size_t ahead = 0) const { return ahead < rest_.size() ? rest_[ahead] : '\0'; }

  bool skip(char byte) { return !rest_.empty() && rest_[0] == byte && drop(1); }
  bool skip(std::string_view text) { return rest_.starts_with(text) && drop(text.size()); }
  bool skip_word(std::string_view word) { return !is_letter(peek(word.size())) && skip(word); }
  bool skip_one_of(std::string_view bytes) {
    return !rest_.empty() && std::ranges::find(bytes, rest_[0]) != bytes.end() && drop(1);
  }
  bool skip_all_of(std::string_view bytes) { return skip_one_of(bytes) && (skip_run(bytes), true); }
  void skip_run(std::string_view bytes) { drop(std::min(rest_.find_first_not_of(bytes), rest_.size())); }

  bool number(std::size_t digits, int& value) {
    int sum = 0;
    for (std::size_t i = 0; i < digits; ++i) {
      if (!is_decimal(peek(i))) return false;
      sum = sum * 10 + (rest_[i] - '0');
    }
    value = sum;
    return drop(digits);
  }

  bool short_number(int& value) { return number(2, value) || number(1, value); }

  /// One of `names`, which have three letters each. The first is number 1.
  bool name(std::string_view names, int& value) {
    if (rest_.size() < 3 || rest_[0] < 'A' || rest_[0] > 'Z') return false;
    for (std::size_t at = 0; at < names.size(); at += 3) {
      if (names[at] != rest_[0] || names[at + 1] != rest_[1] || names[at + 2] != rest_[2]) continue;
      value = static_cast<int>(at / 3 + 1);
      return drop(3);
    }
    return false;
  }

  /// All digits, as the decimals of a second.
  std::uint32_t decimals() {
    std::uint32_t sum = 0;
    for (std::uint32_t unit = 100'000'000; is_decimal(peek()); unit /= 10, drop(1)) {
      sum += unit * static_cast<std::uint32_t>(peek() - '0');
    }
    return sum;
  }

  std::uint32_t fraction(std::string_view points) {
    return is_decimal(peek(1)) && skip_one_of(points) ? decimals() : 0;
  }

 private:
  bool drop(std::size_t size) {
    rest_.remove_prefix(size);
    return true;
  }

  std::string_view rest_;
};

constexpr std::string_view kMonthNames = "JanFebMarAprMayJunJulAugSepOctNovDec";
constexpr std::string_view kWeekdayNames = "MonTueWedThuFriSatSun";
constexpr std::string_view kDecimalDigits = "0123456789";

/// The fields of a stamp, as far as they have been read.
struct StampFields {
  int year = kStandInYear;
  int month = 0;
  int day = 0;
  int hour = 0;
  int minute = 0;
  int second = 0;
  std::uint32_t nanoseconds = 0;
  int offset = 0;  ///< From UTC, in seconds.
  StampClock clock = StampClock::local;

  std::optional<Stamp> finish() const {
    if (year < 1900 || year > 2199 || !is_date(year, month, day) || hour > 23 || minute > 59 || second > 60)
      return std::nullopt;
    const int in_day = hour * 3600 + minute * 60 + second - offset;
    return Stamp{days_of(year, month, day) * kSecondsPerDay + in_day, nanoseconds, clock};
  }
};

bool read_clock(StampText& text, StampFields& fields, bool needs_seconds = true) {
  if (!text.short_number(fields.hour) || !text.skip(':') || !text.number(2, fields.minute)) return false;
  const bool has_seconds = is_decimal(text.peek(1)) && text.skip(':');
  if ((has_seconds ? !text.number(2, fields.second) : needs_seconds) || is_decimal(text.peek())) return false;
  if (has_seconds) fields.nanoseconds = text.fraction(".,");
  if (fields.hour > 12 || text.peek(2) != 'M') return true;
  if (text.skip_word(" AM")) {
    fields.hour %= 12;
  } else if (text.skip_word(" PM")) {
    fields.hour = fields.hour % 12 + 12;
  }
  return true;
}

bool read_bare_clock(StampText& text, StampFields& fields) {
  return text.number(2, fields.hour) && text.number(2, fields.minute) && text.number(2, fields.second) &&
         !is_decimal(text.peek());
}

void read_zone(StampText& text, StampFields& fields) {
  StampText ahead = text;
  const bool is_spaced = ahead.skip(' ');
  if (ahead.skip_word("UTC") || ahead.skip_word("GMT") ||
      (!is_spaced && (ahead.skip_word("Z") || ahead.skip_word("z")))) {
    fields.clock = StampClock::utc;
    text = ahead;
  }
  ahead = text;
  const bool needs_minutes = ahead.skip(' ');
  const int sign = ahead.skip('-') ? -1 : ahead.skip('+') ? 1 : 0;
  int hours = 0;
  int minutes = 0;
  if (sign == 0 || !ahead.number(2, hours)) return;
  if (is_decimal(ahead.peek(1))) ahead.skip(':');
  if ((!ahead.number(2, minutes) && needs_minutes) || is_decimal(ahead.peek())) return;
  if (hours > 14 || minutes > 45 || minutes % 15 != 0) return;
  fields.offset = sign * (hours * 3600 + minutes * 60);
  fields.clock = StampClock::utc;
  text = ahead;
}

/// "2026-11-17T14:00:00.5+01:00", "2026/11/17 14:00" and "20261117T140000Z".
std::optional<Stamp> read_year_first(StampText text) {
  StampFields fields;
  if (!text.number(4, fields.year)) return std::nullopt;
  if (const char mark = text.peek(); text.skip_one_of("-/.")) {
    if (!text.short_number(fields.month) || !text.skip(mark) || !text.short_number(fields.day) ||
        !(text.skip_one_of("Tt_,\t") || text.skip_all_of(" ")) || !read_clock(text, fields, false)) {
      return std::nullopt;
    }
  } else if (text.number(2, fields.month) && text.number(2, fields.day) && text.skip('T') &&
             read_bare_clock(text, fields)) {
    fields.nanoseconds = text.fraction(".,");
  } else {
    return std::nullopt;
  }
  read_zone(text, fields);
  return fields.finish();
}

bool skip_weekday(StampText& text) {
  StampText ahead = text;
  int weekday = 0;
  if (!ahead.name(kWeekdayNames, weekday) || !(ahead.skip(", ") || ahead.skip(' '))) return false;
  text = ahead;
  return true;
}

/// "Nov 17 14:00:00", "Tue Nov 17 14:00:00 CET 2026" and "Nov 17, 2026 2:00:00 PM".
std::optional<Stamp> read_month_first(StampText text) {
  StampFields fields;
  const bool has_weekday = skip_weekday(text);
  if (!text.name(kMonthNames, fields.month) || !text.skip_all_of(" ") || !text.short_number(fields.day))
    return std::nullopt;
  text.skip(',');
  if (!text.skip(' ')) return std::nullopt;
  const bool has_year = text.number(4, fields.year);
  if ((has_year && !text.skip(' ')) || !read_clock(text, fields)) return std::nullopt;
  if (has_year) {
    read_zone(text, fields);
    return fields.finish();
  }
  // Without a weekday it is syslog's, and a number after it is the host.
  StampFields dated = fields;
  read_zone(text, dated);
  if (StampText named = text; named.skip(' ') && named.skip_all_of("ABCDEFGHIJKLMNOPQRSTUVWXYZ")) text = named;
  if (has_weekday && text.skip(' ') && text.number(4, dated.year) && !is_decimal(text.peek())) return dated.finish();
  fields.clock = StampClock::yearless;
  return fields.finish();
}

/// "17/Nov/2026:14:00:00 +0100", "17-Nov-2026 14:00:00" and "Tue, 17 Nov 2026 14:00:00 GMT".
std::optional<Stamp> read_day_first(StampText text) {
  StampFields fields;
  skip_weekday(text);
  if (!text.short_number(fields.day)) return std::nullopt;
  const char mark = text.peek();
  if (!text.skip_one_of("/- ") || !text.name(kMonthNames, fields.month) || !text.skip(mark) ||
      !text.number(4, fields.year) || !text.skip_one_of(": ") || !read_clock(text, fields)) {
    return std::nullopt;
  }
  read_zone(text, fields);
  return fields.finish();
}

/// Ten digits of seconds, with a fraction, or with 3, 6 or 9 more digits.
std::optional<Stamp> read_epoch(StampText text) {
  int high = 0;
  int low = 0;
  if ((text.peek() != '1' && text.peek() != '2') || !text.number(5, high) || !text.number(5, low)) return std::nullopt;
  const std::size_t left = text.rest().size();
  Stamp stamp{std::int64_t{high} * 100'000 + low, text.decimals()};
  const std::size_t more = left - text.rest().size();
  if (more % 3 != 0 || more > 9 || is_letter(text.peek())) return std::nullopt;
  if (more == 0) stamp.nanoseconds = text.fraction(".");
  return stamp;
}

// The next four leave the order of their numbers open, so each is known by the rest of its program's layout.

/// Google's glog, and Kubernetes: "I1117 14:00:00.000000".
std::optional<Stamp> read_glog(StampText text) {
  StampFields fields{.clock = StampClock::yearless};
  const bool fits = text.skip_one_of("IWEF") && text.number(2, fields.month) && text.number(2, fields.day) &&
                    text.skip(' ') && read_clock(text, fields);
  return fits ? fields.finish() : std::nullopt;
}

/// Android's logcat: "11-17 14:00:00.000  1702  2395 D " or "11-17 14:00:00.000 D/".
std::optional<Stamp> read_logcat(StampText text) {
  StampFields fields{.clock = StampClock::yearless};
  if (!text.number(2, fields.month) || !text.skip('-') || !text.number(2, fields.day) || !text.skip(' ') ||
      text.peek(8) != '.' || !read_clock(text, fields) || !text.skip(' ')) {
    return std::nullopt;
  }
  const char after_priority = text.skip_all_of(" 0123456789") ? ' ' : '/';
  return text.skip_one_of("VDIWEFA") && text.skip(after_priority) ? fields.finish() : std::nullopt;
}

bool skip_level(StampText& text) {
  return std::ranges::any_of(std::array{" INFO ", " WARN ", " ERROR ", " DEBUG ", " TRACE ", " FATAL "},
                             [&](const char* level) { return text.skip(level); });
}

/// Spark's "26/11/17 14:00:00 INFO ", if the first number is no month, and Hadoop's "261117 140000 148 INFO ".
std::optional<Stamp> read_hadoop(StampText text) {
  StampFields fields;
  if (!text.number(2, fields.year)) return std::nullopt;
  const bool fits = text.skip('/')
                        ? fields.year > 12 && text.number(2, fields.month) && text.skip('/') &&
                              text.number(2, fields.day) && text.skip(' ') && read_clock(text, fields)
                        : text.number(2, fields.month) && text.number(2, fields.day) && text.skip(' ') &&
                              read_bare_clock(text, fields) && text.skip(' ') && text.skip_all_of(kDecimalDigits);
  fields.year += 2000;
  return fits && skip_level(text) ? fields.finish() : std::nullopt;
}

/// Past a byte-order mark, colours, syslog's priority, and a bracket or quote.
StampText skip_ornaments(StampText text) {
  text.skip("\xef\xbb\xbf");
  for (StampText ahead = text; ahead.skip("\033[") && (ahead.skip_run("0123456789;"), ahead.skip('m'));) text = ahead;
  if (StampText ahead = text; ahead.skip('<') && ahead.skip_all_of(kDecimalDigits) && ahead.skip('>')) {
    ahead.skip("1 ");
    text = ahead;
  }
  text.skip_one_of("[(\"");
  return text;
}

/// The size of the JSON string at the front, with its quotes, or of all the text if it does not end.
std::size_t json_string_size(std::string_view text) {
  std::size_t at = 1;
  while (at < text.size() && text[at] != '"') at += text[at] == '\\' ? 2 : 1;
  return std::min(at + 1, text.size());
}

}  // namespace

std::int64_t days_of(std::int64_t year, int month, int day) {
  // With March as the first month, the leap day is a year's last.
  constexpr std::int64_t kDaysBefore1970 = 719468;
  const std::int64_t years = month <= 2 ? year - 1 : year;
  const int days = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
  return years * 365 + years / 4 - years / 100 + years / 400 + days - kDaysBefore1970;
}

bool is_date(std::int64_t year, int month, int day) {
  if (month < 1 || month > 12 || day < 1) return false;
  return day <= 28 || days_of(year, month, day) < days_of(year + month / 12, month % 12 + 1, 1);
}

std::optional<Stamp> stamp_at_start(std::string_view line) {
  StampText text(line.substr(0, kStampReach));
  if (!is_decimal(text.peek()) && !is_letter(text.peek())) text = skip_ornaments(text);
  const bool has_digit = is_decimal(text.peek());
  if (!has_digit && !is_letter(text.peek())) return std::nullopt;
  if (const auto stamp = has_digit ? read_year_first(text) : read_month_first(text)) return stamp;
  if (const auto stamp = read_day_first(text)) return stamp;
  if (const auto stamp = has_digit ? read_logcat(text) : read_glog(text)) return stamp;
  return read_hadoop(text);
}

bool may_precede_stamp(char byte) {
  return !is_decimal(byte) && !is_letter(byte) && byte != '.' && byte != '_' && byte != '-' && byte != '/';
}

std::optional<PlacedStamp> stamp_inside(std::string_view line, FormKind kind) {
  line = line.substr(0, kStampReach);
  if (line.starts_with(' ') || line.starts_with('\t')) return std::nullopt;
  const std::size_t reach = std::min(line.size(), kind == FormKind::epoch ? kEpochStartReach : kStampStartReach);
  for (std::size_t at = 0; at < reach; ++at) {
    const bool may_start = kind == FormKind::month_first ? line[at] >= 'A' && line[at] <= 'Z' : is_decimal(line[at]);
    if (!may_start || (at != 0 && !may_precede_stamp(line[at - 1]))) continue;
    const StampText text(line.substr(at));
    const std::optional<Stamp> stamp = kind == FormKind::year_first    ? read_year_first(text)
                                       : kind == FormKind::month_first ? read_month_first(text)
                                       : kind == FormKind::day_first   ? read_day_first(text)
                                                                       : read_epoch(text);
    if (stamp) return PlacedStamp{*stamp, at};
  }
  return std::nullopt;
}

void for_each_member(std::string_view line,
                     const std::function<bool(std::string_view key, std::string_view value)>& visit) {
  line = line.substr(0, kStampReach);
  if (line.starts_with("\xef\xbb\xbf")) line.remove_prefix(3);
  if (!line.starts_with('{')) return;
  for (std::size_t at = 1, depth = 1; at < line.size() && depth != 0;) {
    const char byte = line[at];
    if (byte != '"') {
      if (byte == '{' || byte == '[') ++depth;
      if (byte == '}' || byte == ']') --depth;
      ++at;
      continue;
    }
    const std::string_view quoted = line.substr(at, json_string_size(line.substr(at)));
    at += quoted.size();
    StampText text(line.substr(at));
    while (text.skip(' ')) continue;
    if (depth != 1 || !text.skip(':')) continue;
    while (text.skip(' ')) continue;
    if (!visit(quoted.substr(1, quoted.size() - 2), text.rest())) return;
  }
}

std::optional<Stamp> stamp_of_value(std::string_view value) {
  StampText text(value);
  text.skip("{\"$date\":");  // MongoDB's.
  text.skip('"');
  if (const auto stamp = read_year_first(text)) return stamp;
  if (const auto stamp = read_epoch(text)) return stamp;
  if (const auto stamp = read_day_first(text)) return stamp;
  return read_month_first(text);
}

std::optional<Stamp> stamp_of(std::string_view line, const StampForm& form) {
  std::optional<Stamp> stamp = stamp_at_start(line);
  if (stamp || form.kind == FormKind::start) return stamp;
  if (form.kind == FormKind::json) {
    for_each_member(line, [&](std::string_view key, std::string_view value) {
      if (key == form.key) stamp = stamp_of_value(value);
      return key != form.key;
    });
  } else if (const std::optional<PlacedStamp> placed = stamp_inside(line, form.kind)) {
    stamp = placed->stamp;
  }
  return stamp;
}

}  // namespace vfarch::format
