package analysis

import (
	"fmt"

	"seisd/gravity"
	"seisd/internal/format"
)

// The limits that several analyses share. docs/limits.md lists them all.
const (
	maxListValues     = 10_000     // of a list of texts
	maxChannelSamples = 50_000_000 // decoded at once
	maxMantleRows     = 1_000_000  // waves times stations
)

// A job shares its process with others, and perhaps with the daemon, so it gets
// less than a command.
const (
	maxJobUnpackedBytes = 256 << 20  // of all its files, counting again one that it names again
	maxJobPlaces        = 5_000_000  // points or nodes of one file or result
	maxJobCells         = 13_000_000 // of its tables
	maxJobFineGrids     = 2          // at once
)

// isJob is true of any caller but the command line.
func (e *Env) isJob() bool {
	_, onDisk := e.Inputs.(DiskInputs)
	return !onDisk
}

func (e *Env) maxPlaces() int {
	if e.isJob() {
		return maxJobPlaces
	}
	return gravity.MaxCells
}

// gridsAtOnce is the threads for work in which each holds a grid. A fine grid
// is one that the parameters may have made far larger than the default.
func (e *Env) gridsAtOnce(fine bool) int {
	if e.isJob() && fine {
		return min(e.Threads, maxJobFineGrids)
	}
	return e.Threads
}

// unpack undoes gzip. What a job's files grow to is charged to the job, as a
// small request could otherwise fill the memory.
func (e *Env) unpack(file File, data []byte) ([]byte, error) {
	if !e.isJob() {
		return format.Unpack(string(file), data)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if !format.IsPacked(data) && !e.filesRead[file] {
		if e.filesRead == nil {
			e.filesRead = make(map[File]bool)
		}
		e.filesRead[file] = true
		return data, nil
	}
	data, err := format.UnpackAtMost(string(file), data, maxJobUnpackedBytes)
	if e.unpackedBytes += len(data); e.unpackedBytes > maxJobUnpackedBytes {
		return nil, fmt.Errorf("%s: with it, the job's gzipped and repeated files come to more than the limit of %d MiB", file, maxJobUnpackedBytes>>20)
	}
	return data, err
}

// checkSize refuses a job's result before it is written out, which takes many times the memory.
func (e *Env) checkSize(result *Result) error {
	cells := 0
	for _, table := range result.Tables {
		cells += len(table.kinds)
	}
	if e.isJob() && cells > maxJobCells {
		return fmt.Errorf("the result has %d values, over the limit of %d a job; run it as a command", cells, maxJobCells)
	}
	return nil
}
