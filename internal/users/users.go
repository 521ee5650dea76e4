// Package users reads and edits the file of gNMI users.
//
// Each line is NAME:ROLE:HASH, where HASH is bcrypt's, or empty for a user who
// is known by a client certificate alone. Blank lines and lines that start with
// # are passed over.
package users

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"unicode"

	"golang.org/x/crypto/bcrypt"
)

const (
	maxNameBytes = 255
	// maxPasswordBytes is all that bcrypt reads of a password.
	maxPasswordBytes = 72
	// maxCost keeps one login under a few seconds of one core.
	maxCost = 15
)

// A Role says what a user may do.
type Role string

// The roles, as the file spells them.
const (
	ReadOnly  Role = "read-only"
	ReadWrite Role = "read-write"
)

// A User is one line of the file.
type User struct {
	Name string
	Role Role
	// Hash is empty for a user who has no password.
	Hash string
}

// Verify reports whether password is the user's. It is slow by design.
func (u User) Verify(password string) bool {
	return len(password) <= maxPasswordBytes && bcrypt.CompareHashAndPassword([]byte(u.Hash), []byte(password)) == nil
}

// Load returns the users in the file at path, by name.
func Load(path string) (map[string]User, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parse(path, string(data))
}

// parse never quotes a line in an error, since it may hold a password that was
// put there by mistake.
func parse(path, text string) (map[string]User, error) {
	all := map[string]User{}
	for i, line := range strings.Split(text, "\n") {
		u, ok := parseLine(line)
		if !ok {
			continue
		}
		err := u.check()
		if _, twice := all[u.Name]; twice {
			err = fmt.Errorf("user %q is listed twice", u.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w; each line is NAME:ROLE:HASH", path, i+1, err)
		}
		all[u.Name] = u
	}
	return all, nil
}

// parseLine splits from the right, since a name that is a URI holds colons. It
// reports false for a comment or a blank line.
func parseLine(line string) (User, bool) {
	line = strings.TrimSpace(strings.TrimPrefix(line, "\ufeff"))
	if line == "" || line[0] == '#' {
		return User{}, false
	}
	fields := strings.Split(line, ":")
	n := len(fields)
	if n < 3 {
		return User{}, true
	}
	return User{Name: strings.Join(fields[:n-2], ":"), Role: Role(fields[n-2]), Hash: fields[n-1]}, true
}

func (u User) check() error {
	switch {
	case u.Name == "" || len(u.Name) > maxNameBytes:
		return fmt.Errorf("a user needs a name of 1 to %d bytes, and a role", maxNameBytes)
	case u.Name[0] == '#' || u.Name != strings.TrimSpace(u.Name) || strings.ContainsFunc(u.Name, unprintable):
		return errors.New("a name must be printable, and not start with # or a space or end with a space")
	case u.Role != ReadOnly && u.Role != ReadWrite:
		return fmt.Errorf("the role must be %s or %s", ReadOnly, ReadWrite)
	case u.Hash == "":
		return nil
	}
	if cost, err := bcrypt.Cost([]byte(u.Hash)); err != nil || cost > maxCost {
		return fmt.Errorf("the password of %q is not a bcrypt hash of cost %d or less", u.Name, maxCost)
	}
	return nil
}

func unprintable(r rune) bool { return !unicode.IsPrint(r) }
