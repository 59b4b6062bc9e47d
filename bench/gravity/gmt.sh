#!/bin/bash
# Compares seisd with GMT's gravprisms and talwani2d: the CPU time of each whole
# command, files included, and the largest difference of their answers.
#
#   bench/gravity/gmt.sh [SEISD]
set -euo pipefail
seisd=$(realpath "$(command -v "${1:-seisd}")")
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"

# cpu OUT COMMAND... prints the command's user and system seconds, summed.
cpu() {
	local TIMEFORMAT='%U %S' out=$1
	shift
	{ time "$@" >"$out" 2>log; } 2>&1 | awk '{ print $1 + $2 }'
}

# report NAME OURS THEIRS compares the last columns of ours.csv and theirs.txt.
report() {
	paste <(awk -F, 'NR > 1 { print $NF }' ours.csv) <(awk '!/^[#>]/ { print $NF }' theirs.txt) |
		awk -v name="$1" -v ours="$2" -v theirs="$3" '
			{ d = $1 - $2; if (d < 0) d = -d; if (d > worst) worst = d }
			END { printf "%s: seisd %.2f s, GMT %.2f s, ratio %.1f; %d answers differ by up to %.1g mGal\n", name, ours, theirs, theirs / ours, NR, worst }'
}

# GMT takes metres with z up, and would read a density below 10 as g/cm3.
awk 'BEGIN {
	srand(1)
	print "x1_km,x2_km,y1_km,y2_km,z1_km,z2_km,density_kg_m3" >"mesh.csv"
	for (z = 0; z < 34; z += 2) for (y = 0; y < 150; y += 2) for (x = 0; x < 120; x += 2) {
		density = int(20 + 280 * rand()) * (rand() < 0.5 ? -1 : 1)
		print x "," x + 2 "," y "," y + 2 "," z "," z + 2 "," density >"mesh.csv"
		print 1000 * (x + 1), 1000 * (y + 1), -1000 * (z + 2), -1000 * z, 2000, 2000, density >"mesh.txt"
	}
	print "x_km,y_km" >"stations.csv"
	for (i = 0; i < 600; i++) {
		x = int(120000 * rand()) + 0.5; y = int(150000 * rand()) + 0.5
		printf "%.4f,%.4f\n", x / 1000, y / 1000 >"stations.csv"
		printf "%.1f %.1f 0\n", x, y >"stations.txt"
	}
	print "> 300" >"polygon.txt"
	for (i = 0; i < 2000; i++) printf "%.9f %.9f\n", 50 + 9 * cos(i * 0.00314159), 6 + 4 * sin(i * 0.00314159) >"polygon.txt"
}'

report "76,500 prisms by 600 stations" \
	"$(cpu ours.csv "$seisd" gravity prisms mesh.csv --points stations.csv --threads 1)" \
	"$(cpu theirs.txt gmt gravprisms mesh.txt -A -Ff -Nstations.txt)"
report "2,000 edges by 10,001 stations" \
	"$(cpu ours.csv "$seisd" gravity polygons polygon.txt --profile 0,100,0.01 --threads 1)" \
	"$(cpu theirs.txt gmt talwani2d polygon.txt -Mhz -T0/100/0.01)"
