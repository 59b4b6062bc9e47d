package analysis

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// maxFileBytes bounds one input, which is held in memory whole.
const maxFileBytes = 2 << 30

// DiskInputs reads the paths given on a command line. "-" is standard input.
type DiskInputs struct{}

// Read returns the file at a path.
func (DiskInputs) Read(path string) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	tooLarge := fmt.Errorf("%s: larger than the limit of %d GiB a file; split it", path, maxFileBytes>>30)
	switch {
	case info.IsDir():
		return nil, fmt.Errorf("%s: is a folder, and a file is wanted", path)
	case info.Size() > maxFileBytes:
		return nil, tooLarge
	case info.Mode().IsRegular() && path != "-":
		return os.ReadFile(path)
	}
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, tooLarge
	}
	return data, err
}

// Folder lists the files below a folder, leaving out hidden ones. Links to
// files are followed; a link to a folder only when it is the path itself.
func (DiskInputs) Folder(path string) ([]string, error) {
	if !isFolder(path) {
		return nil, nil
	}
	var files []string
	root := path + string(filepath.Separator)
	err := filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		hidden := err == nil && name != root && strings.HasPrefix(entry.Name(), ".")
		switch {
		case err != nil:
			return err
		case hidden && entry.IsDir():
			return filepath.SkipDir
		case !hidden && !entry.IsDir():
			files = append(files, name)
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s: the folder holds no files", path)
	}
	return files, err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// A FoundFile is one that was named, or that lay in a named folder.
type FoundFile struct {
	Name     string
	InFolder bool
}

// Expand puts the files below each folder in its place.
func Expand(inputs Inputs, names []File) ([]FoundFile, error) {
	var found []FoundFile
	for _, name := range names {
		inside, err := inputs.Folder(string(name))
		if err != nil {
			return nil, err
		}
		if inside == nil {
			found = append(found, FoundFile{Name: string(name)})
		}
		for _, file := range inside {
			found = append(found, FoundFile{file, true})
		}
	}
	return found, nil
}
