#compdef vfarch vfgrep vfpack mount.vfarch
# The programs say what may come next: see tools/programs/cli/complete.h.

local typed=$QIPREFIX$PREFIX${compstate[quote]#\$} name help output expl
local -a reply unfinished finished
output=$(${${(Q)words[1]}/#\~\//$HOME/} --complete "${(@Q)words[2,CURRENT-1]}" "${(Q)typed}" 2>/dev/null) || return
reply=("${(@0)output}")
local kind=$reply[1] lead=$reply[2]

if [[ $kind == paths ]]; then
  for name help in "${(@)reply[3,-2]}"; do
    if [[ $name == */ ]]; then unfinished+=("$name"); else finished+=("$name"); fi
  done
  _description paths expl 'path in the archive'
  compadd "$expl[@]" -p "$lead" -S '' -a unfinished
  compadd "$expl[@]" -p "$lead" -a finished
  (( $#unfinished + $#finished ))
  return
fi

compset -p $#lead
case $kind in
  files) _files ;;
  directories) _files -/ ;;
  archives) _files -g '*.vfa(-.)' ;;
  users) _users ;;
  groups) _groups ;;
  words)
    for name help in "${(@)reply[3,-2]}"; do
      if [[ $name == *= ]]; then unfinished+=("$name${help:+:$help}"); else finished+=("$name${help:+:$help}"); fi
    done
    _describe argument finished -- unfinished -S ''
    ;;
  *) return 1 ;;
esac
