# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Completion for urbus and urbus-sim. Every word comes from their own --help.

# _urbus_listed HELP HEADING: the names in the list under a heading
_urbus_listed() {
	sed -nE "/^$2:\$/,/^[^ ]/ s/^  ([a-z0-9][a-z0-9_-]*).*/\\1/p" <<<"$1"
}

# _urbus_nodes PREFIX: the buses, as paths or as bare names, whichever has been begun
_urbus_nodes() {
	local bus

	for bus in /sys/class/urbus/"$1"*; do
		[[ -e $bus ]] && echo "/dev/${bus##*/}" && [[ $2 ]] && echo "${bus##*/}"
	done
}

_urbus() {
	local current=$2 previous=$3 help usage word words subcommand='' operands=0 skip=''

	help=$("$1" --help 2>/dev/null)
	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		if [[ $skip ]]; then
			skip=''
		elif [[ $word == -* ]]; then
			grep -qE -- "^ +(($word, --[a-z-]+)|(-., )?$word) [A-Z]" <<<"$help" && skip=1
		elif [[ $subcommand ]]; then
			operands=$((operands + 1))
		else
			subcommand=$word
			help=$("$1" "$subcommand" --help 2>/dev/null)
		fi
	done
	read -ra usage <<<"${help#*'[OPTION...]'}"

	if [[ $skip ]]; then
		grep -qE -- "$previous(, --[a-z-]+)? (FILE|PATH)" <<<"$help" &&
			compopt -o default 2>/dev/null
		return 0
	elif [[ $current == -* ]]; then
		words=$(sed -nE 's/^ +(-., )?(--[a-z0-9-]+).*/\2/p' <<<"$help")
	elif [[ ! $subcommand ]]; then
		words=$(sed -nE '/^Subcommands.*:$/,$ s/^  ([a-z0-9-]+).*/\1/p' <<<"$help")
	else
		case ${usage[operands]-} in
		*NODE*)
			case $subcommand in
			cpxb) words=$(_urbus_nodes cpxb "$current") ;;
			modbus | ttim) words=$(_urbus_nodes modbus "$current") ;;
			*) words=$(_urbus_nodes '' "$current") ;;
			esac
			;;
		*ACTION*) words=$(_urbus_listed "$help" Actions) ;;
		*)
			words=$(_urbus_listed "$help" 'Variables')
			compopt -o default 2>/dev/null
			;;
		esac
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -F _urbus urbus urbus-sim
