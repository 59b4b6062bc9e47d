package main

import (
	"fmt"
	"strings"
)

func init() {
	register(row{
		name: "startup", order: 1000, work: "Start-up: `seisd traveltime`, one point", limitS: 0.030, rounds: 20,
		includes: "the whole process, which parses its flags, builds ak135's table of P rays and prints one time.",
		prepare: func(w *workspace) (c contest, err error) {
			c.ours, err = w.seisd("traveltime", "--depth=0", "--distance=60", "--phase=P")
			c.agree = func(ours, _ []byte) (string, error) {
				const taupS = 608.319 // from ObsPy
				columns, err := csvColumns(ours, "time_s")
				if err != nil {
					return "", err
				}
				return numbersWithin(0.02, "s")([]byte(strings.Join(columns[0], " ")), fmt.Append(nil, taupS))
			}
			return c, err
		},
	})
}
