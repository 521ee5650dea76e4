package lab

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"

	"github.com/pcep-gnmid/pcep-gnmid/server"
)

// folderPattern names the temporary folder of a lab.
const folderPattern = "pcep-gnmid-lab-*"

// A folder holds all of a lab's files. It is locked while the lab runs, so that one left
// by a process that was killed can be told apart.
type folder struct{ *os.File }

func newFolder() (folder, error) {
	for _, path := range ownFolders() {
		// A lab has its lock before it has a certificate.
		if _, err := os.Stat(filepath.Join(path, server.SelfSignedCert)); err != nil {
			continue
		}
		if abandoned, err := lockFolder(path); err == nil {
			_ = abandoned.remove() // What cannot be removed is no hindrance.
		}
	}
	path, err := os.MkdirTemp("", folderPattern)
	if err != nil {
		return folder{}, err
	}
	f, err := lockFolder(path)
	if err != nil {
		return folder{}, errors.Join(err, os.Remove(path))
	}
	return f, nil
}

func lockFolder(path string) (folder, error) {
	dir, err := os.Open(path)
	if err != nil {
		return folder{}, err
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return folder{}, errors.Join(err, dir.Close())
	}
	return folder{dir}, nil
}

func (f folder) remove() error { return errors.Join(os.RemoveAll(f.Name()), f.Close()) }

// ownFolders returns the labs' folders that belong to this user, and in which no other can write.
func ownFolders() (own []string) {
	paths, _ := filepath.Glob(filepath.Join(os.TempDir(), folderPattern))
	for _, path := range paths {
		info, err := os.Lstat(path)
		if err == nil && info.IsDir() && info.Mode().Perm() == 0o700 && int(info.Sys().(*syscall.Stat_t).Uid) == os.Getuid() {
			own = append(own, path)
		}
	}
	return own
}

// Certificates returns the files with which a client can verify this user's running labs.
func Certificates() []string {
	files := ownFolders()
	for i, path := range files {
		files[i] = filepath.Join(path, server.SelfSignedCert)
	}
	return files
}
