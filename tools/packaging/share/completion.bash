# shellcheck shell=bash
# Completion for vfarch, vfgrep, vfpack and mount.vfarch. The programs say what may come next: see tools/programs/cli/complete.h.

# Sets `words` to the words of a command line without their quoting, and expands nothing. The last may be unfinished,
# and `quote` is the quotation mark that it leaves open. COMP_WORDS keeps the quotes, and is split at = and : too.
_vfarch_split() {
  local line=$1 word='' started='' i c
  words=() quote=''
  for ((i = 0; i < ${#line}; i++)); do
    c=${line:i:1}
    if [[ $c == "$quote" ]]; then
      quote=''
    elif [[ $c == \\ && (-z $quote || ($quote == \" && ${line:i+1:1} == [\$\`\"\\])) ]]; then
      i=$((i + 1))
      word+=${line:i:1}
    elif [[ -z $quote && $c == [\'\"] ]]; then
      quote=$c
    elif [[ -z $quote && $c == [[:blank:]] ]]; then
      [[ -z $started ]] || words+=("$word")
      word='' started=''
      continue
    else
      word+=$c
    fi
    started=yes
  done
  words+=("$word")
}

# Quotes `name` to suit `quote`. Readline would leave a $ bare in the name of a file that is not on the disk.
_vfarch_quote() {
  local text=$name i c
  [[ $name == *[^[:alnum:]/._,+-]* ]] || return 0
  name=''
  for ((i = 0; i < ${#text}; i++)); do
    c=${text:i:1}
    case $quote:$c in
      \':\' | \":!) name+=$quote\\$c$quote ;;
      :$'\n') name+="'$c'" ;;
      \":[\$\`\"\\] | :[][\$\`\"\\\'\ $'\t'*?\(\){}\<\>\|\&\;!#~^=:@]) name+=\\$c ;;
      *) name+=$c ;;
    esac
  done
}

_vfarch() {
  local line=${COMP_LINE:0:COMP_POINT} words quote kept reply name i names=()
  COMPREPLY=()
  # Readline replaces only $2, the end of the word.
  _vfarch_split "${line%"$2"}"
  kept=${words[-1]}
  _vfarch_split "$line"
  if [[ ${words[-1]} == [\<\>]* || ${words[-2]} == *[\<\>] ]]; then
    reply=(files '')
  else
    mapfile -d '' reply < <("${words[0]/#\~\//$HOME/}" --complete "${words[@]:1}" 2>/dev/null)
  fi
  local lead=${reply[1]-}
  local typed=${words[-1]:${#lead}}

  case ${reply[0]-} in
    files) compopt -o default ;;
    directories) compopt -o dirnames ;;
    users) mapfile -t names < <(compgen -u -- "$typed") ;;
    groups) mapfile -t names < <(compgen -g -- "$typed") ;;
    archives)
      compopt -o filenames -o default
      while IFS= read -rd '' name; do
        if [[ -d $name || (-f $name && $name == *.vfa) ]]; then names+=("$name"); fi
      done < <(shopt -u failglob && printf '%s\0' "$typed"*)
      ;;
    paths) compopt -o filenames -o noquote ;;
  esac
  for ((i = 2; i < ${#reply[@]}; i += 2)); do names+=("${reply[i]}"); done
  for name in "${names[@]}"; do
    name=$lead$name
    name=${name:${#kept}}
    if [[ ${reply[0]} == paths ]]; then _vfarch_quote; fi
    COMPREPLY+=("$name")
  done
  if [[ ${COMPREPLY[0]-} == *[/=] ]]; then compopt -o nospace; fi
}

complete -F _vfarch vfarch vfgrep vfpack mount.vfarch
