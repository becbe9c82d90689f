//go:build !amd64

package loader

import "errors"

func machineCode() ([]byte, error) {
	return nil, errors.New("motes of Contiki-NG run on x86-64 hosts only")
}
