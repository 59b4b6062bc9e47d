# shellcheck shell=bash
# Shared by the scripts of this folder, which source it from the repository's root.

# shellcheck disable=SC2034
version=$(sed -n 's/^const release = "\(.*\)"$/\1/p' internal/version/version.go)
# With the commit's time on every file, one commit always gives the same package.
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

# notices BINARY... prints the licences of Go and of the modules that are linked in, as those demand.
notices() {
	local program module folder file
	printf 'seisd contains the following software.\n\n==== Go ====\n\n'
	cat "$(go env GOROOT)/LICENSE"
	for program; do
		[[ $program == *.deb ]] || go version -m "$program"
	done | awk '$1 == "dep" { print $2 }' | LC_ALL=C sort -u | xargs go list -m -f '{{.Path}} {{.Dir}}' |
		while read -r module folder; do
			printf '\n==== %s ====\n\n' "$module"
			for file in "$folder"/{LICEN[CS]E,COPYING,NOTICE}* "$folder"/licenses/*; do
				[[ ! -f $file ]] || cat "$file"
			done
		done
}
