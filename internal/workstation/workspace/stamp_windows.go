package workspace

import (
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// stampOf returns the zero stamp if there is none to be had.
func stampOf(path string) stamp {
	f, err := os.Open(path)
	if err != nil {
		return stamp{}
	}
	defer f.Close()
	var times struct { // FILE_BASIC_INFO
		creation, access, write, change int64
		attributes, _                   uint32
	}
	var info windows.ByHandleFileInformation
	handle := windows.Handle(f.Fd())
	if windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&times)), uint32(unsafe.Sizeof(times))) != nil ||
		windows.GetFileInformationByHandle(handle, &info) != nil {
		return stamp{}
	}
	return stamp{
		Size: int64(info.FileSizeHigh)<<32 | int64(info.FileSizeLow), Modified: times.write, Changed: times.change,
		ID: int64(info.FileIndexHigh)<<32 | int64(info.FileIndexLow),
	}
}
