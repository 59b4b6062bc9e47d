// Package version names the build, for results and logs.
package version

import (
	"runtime/debug"
	"sync"
)

// release is the version that this source tree is, or is leading to.
const release = "0.1.0"

// String returns the release, followed by the commit where the build recorded one.
var String = sync.OnceValue(func() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return release
	}
	commit, modified := "", ""
	for _, setting := range info.Settings {
		switch {
		case setting.Key == "vcs.revision":
			commit = "+" + setting.Value[:min(12, len(setting.Value))]
		case setting.Key == "vcs.modified" && setting.Value == "true":
			modified = ".modified"
		}
	}
	return release + commit + modified
})
