package users

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"unicode"

	"golang.org/x/crypto/bcrypt"

	"github.com/pcep-gnmid/pcep-gnmid/internal/atomicfile"
)

// Add writes a user to the file at path, in place of any of that name, and makes
// the file if need be. With an empty password the user can only be known by a
// client certificate.
func Add(path, name string, role Role, password string) error {
	u := User{Name: name, Role: role}
	if err := u.check(); err != nil {
		return err
	}
	if password != "" {
		if strings.ContainsFunc(name+password, func(r rune) bool { return r > unicode.MaxASCII || unprintable(r) }) ||
			password != strings.TrimSpace(password) {
			return errors.New("gRPC metadata carries only printable ASCII with no space at either end; choose such a name and password")
		}
		if len(password) > maxPasswordBytes {
			return fmt.Errorf("a password has at most %d characters", maxPasswordBytes)
		}
		hash, err := bcrypt.GenerateFromPassword([]byte(password), bcrypt.DefaultCost)
		if err != nil {
			return err
		}
		u.Hash = string(hash)
	}
	line := fmt.Sprintf("%s:%s:%s", u.Name, u.Role, u.Hash)
	return edit(path, func(lines []string) ([]string, error) {
		if i := index(lines, name); i >= 0 {
			return slices.Replace(lines, i, i+1, line), nil
		}
		return append(lines, line), nil
	})
}

// Remove takes a user out of the file at path.
func Remove(path, name string) error {
	return edit(path, func(lines []string) ([]string, error) {
		i := index(lines, name)
		if i < 0 {
			return nil, fmt.Errorf("%s has no user %q", path, name)
		}
		return slices.Delete(lines, i, i+1), nil
	})
}

func index(lines []string, name string) int {
	return slices.IndexFunc(lines, func(line string) bool {
		u, ok := parseLine(line)
		return ok && u.Name == name
	})
}

// edit rewrites the file line by line, which keeps its comments.
func edit(path string, change func(lines []string) ([]string, error)) error {
	// The lock is on the folder, because the file is replaced.
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		return fmt.Errorf("locking %s: %w", dir.Name(), err)
	}

	data, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if _, err := parse(path, string(data)); err != nil {
		return err
	}
	var lines []string
	for line := range strings.Lines(string(data)) {
		lines = append(lines, strings.TrimRight(line, "\r\n"))
	}
	if lines, err = change(lines); err != nil {
		return err
	}
	return atomicfile.Write(path, []byte(strings.Join(append(lines, ""), "\n")), 0o600)
}
