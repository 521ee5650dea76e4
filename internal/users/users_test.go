package users

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAddAndRemove(t *testing.T) {
	path := filepath.Join(t.TempDir(), "users")
	must(t, os.WriteFile(path, []byte("\ufeff# collectors\r\nold:read-only:\r\nnetops:read-only:"), 0o600))
	must(t, os.Chmod(path, 0o640))
	must(t, Add(path, "netops", ReadWrite, "correct horse"))
	must(t, Add(path, "spiffe://example.net/telegraf", ReadOnly, ""))
	must(t, Remove(path, "old"))

	all, err := Load(path)
	must(t, err)
	netops, collector := all["netops"], all["spiffe://example.net/telegraf"]
	if len(all) != 2 || netops.Role != ReadWrite || collector.Role != ReadOnly {
		t.Errorf("users = %v", all)
	}
	if !netops.Verify("correct horse") || netops.Verify("correct horse ") || collector.Verify("") {
		t.Error("only the password that was set should verify")
	}
	data, err := os.ReadFile(path)
	must(t, err)
	if !strings.Contains(string(data), "# collectors\n") || strings.Contains(string(data), "horse") {
		t.Errorf("the file should keep its comment and hold no password:\n%s", data)
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o640 {
		t.Errorf("mode = %v, want it kept", info.Mode())
	}
	if err := Remove(path, "old"); err == nil {
		t.Error("removing a missing user succeeded")
	}
}

func TestConcurrentAddsLoseNobody(t *testing.T) {
	path := filepath.Join(t.TempDir(), "users")
	var adds sync.WaitGroup
	for i := range 8 {
		adds.Go(func() {
			if err := Add(path, fmt.Sprint("u", i), ReadOnly, ""); err != nil {
				t.Error(err)
			}
		})
	}
	adds.Wait()
	if all, err := Load(path); len(all) != 8 {
		t.Errorf("Load = %v, %v; want 8 users", all, err)
	}
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("mode = %v, want 0600", info.Mode())
	}
}

func TestAddRefuses(t *testing.T) {
	for _, tc := range []struct {
		name           string
		role           Role
		password, want string
	}{
		{"", ReadOnly, "x", "needs a name"},
		{"a\nb", ReadOnly, "x", "printable"},
		{"#a", ReadOnly, "x", "printable"},
		{"a", "admin", "x", "read-only or read-write"},
		{"a", ReadOnly, "pässword", "ASCII"},
		{"a", ReadOnly, strings.Repeat("x", 73), "at most 72"},
	} {
		err := Add(filepath.Join(t.TempDir(), "users"), tc.name, tc.role, tc.password)
		if err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("Add(%q, %q) = %v, want %q", tc.name, tc.role, err, tc.want)
		}
	}
}

func TestParseNamesTheLineAndNotThePassword(t *testing.T) {
	for text, want := range map[string]string{
		"\nnetops:read-write:hunter2":   `users:2: the password of "netops" is not a bcrypt hash`,
		"netops:hunter2":                "users:1: a user needs a name",
		"netops:hunter2:":               "users:1: the role must be",
		"a:read-only:\n\na:read-write:": `users:3: user "a" is listed twice`,
	} {
		_, err := parse("users", text)
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("parse(%q) = %v, want %q", text, err, want)
		}
	}
}
