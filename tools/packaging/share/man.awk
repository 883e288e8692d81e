# Turns a page of docs/man into roff: awk -v version=VERSION -v output=FILE -f man.awk PAGE.md
#
# It knows the Markdown that those pages use: a title "# name(section): summary", two levels of headings, paragraphs,
# bullets, fenced blocks, code spans, links, and tables of two columns, whose rows become tagged paragraphs.

function emit(line) { print line > output }

function fail(cause) {
  print FILENAME ":" FNR ": " cause > "/dev/stderr"
  exit 1
}

# Text that must come out as it is typed, so that it can be copied.
function literal(text,    result, i, c) {
  for (i = 1; i <= length(text); i++) {
    c = substr(text, i, 1)
    result = result (c in glyphs ? glyphs[c] : c)
  }
  return result
}

# A link to a page that is no man page gives that page's path too.
function link(text, target) {
  sub(/#.*/, "", target)
  if (!sub(/^\.\.\/\.\.\//, "", target) && !sub(/^\.\./, "docs", target)) return text
  return text " (\\fI" literal(target) "\\fP)"
}

function prose(text,    result, mark, end, parts) {
  while (match(text, /`` |`|\[[^]]*\]\([^)]*\)/)) {
    result = result substr(text, 1, RSTART - 1)
    mark = substr(text, RSTART, RLENGTH)
    text = substr(text, RSTART + RLENGTH)
    if (mark ~ /^\[/) {
      split(substr(mark, 2, length(mark) - 2), parts, /\]\(/)
      result = result link(parts[1], parts[2])
      continue
    }
    end = index(text, mark == "`" ? "`" : " ``")
    if (end == 0) fail("a code span must end on its line")
    result = result "\\fB" literal(substr(text, 1, end - 1)) "\\fP"
    text = substr(text, end + length(mark))
  }
  return "\\&" result text
}

# Starts a block. The first one under a heading needs no space before it.
function paragraph() {
  if (previous !~ /^#/) emit(".PP")
}

BEGIN {
  glyphs["\\"] = "\\e"; glyphs["-"] = "\\-"; glyphs["'"] = "\\(aq"
  glyphs["`"] = "\\(ga"; glyphs["^"] = "\\(ha"; glyphs["~"] = "\\(ti"
}

FNR == 1 {
  if (!match($0, /^# [a-z.-]+\([1-8]\): /)) fail("the title must be '# name(section): summary'")
  name = substr($0, 3, RLENGTH - 7)
  emit(".TH " toupper(name) " " substr($0, RLENGTH - 3, 1) " \"\" \"vfarch " version "\"")
  emit(".nr HY 0\n.nh\n.ad l\n.SH NAME\n" name " \\- " substr($0, RLENGTH + 1))
  next
}

/[^ -~]/ { fail("only ASCII is portable here") }
/^```/ && !fenced { paragraph(); emit(".EX"); fenced = 1; next }
/^```/ { emit(".EE"); fenced = 0; previous = $0; next }
fenced { emit("\\&" literal($0)); next }
/^$/ { in_block = 0; next }

{
  if (/^## /) {
    emit(".SH " toupper(substr($0, 4)))
  } else if (/^### /) {
    emit(".SS " substr($0, 5))
  } else if (/^\|/) {
    if (split($0, cells, / ?\| ?/) != 4) fail("a table must have two columns")
    if (in_block && cells[2] != "---") emit(".TP\n" prose(cells[2]) "\n" prose(cells[3]))
  } else if (/^- /) {
    emit(".IP \\(bu 2\n" prose(substr($0, 3)))
  } else {
    if (!in_block) paragraph()
    sub(/^ +/, "")
    emit(prose($0))
  }
  in_block = 1
  previous = $0
}
