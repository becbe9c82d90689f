package motebuild

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/internal/exit"
)

// lock keeps other emud processes from building in a group's folder. It calls waiting once if it has to wait.
func lock(ctx context.Context, g *group, waiting func()) (unlock func(), err error) {
	unlock, err = lockFile(ctx, g.dir, os.O_RDONLY, waiting)
	if err != nil && ctx.Err() == nil {
		// NFS locks only files that are open for writing. This one covers the processes that share the cache.
		path := filepath.Join(filepath.Dir(g.cacheDir), fmt.Sprintf("%.8x.lock", sha256.Sum256([]byte(g.dir))))
		unlock, err = lockFile(ctx, path, os.O_RDWR|os.O_CREATE, waiting)
	}
	if err != nil && ctx.Err() == nil {
		return nil, exit.Hostf("lock %s against other builds: %w", g.dir, err)
	}
	return unlock, err
}

func lockFile(ctx context.Context, path string, flags int, waiting func()) (unlock func(), err error) {
	const pause = 20 * time.Millisecond
	file, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return nil, err
	}
	for tries := 0; err == nil; tries++ {
		err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if err == nil {
			return func() { _ = file.Close() }, nil
		}
		if !errors.Is(err, unix.EWOULDBLOCK) {
			break
		}
		if tries == 0 {
			waiting()
		}
		time.Sleep(pause)
		err = ctx.Err()
	}
	_ = file.Close()
	return nil, err
}
