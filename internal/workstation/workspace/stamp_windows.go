package workspace

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// stampOf returns the zero stamp if there is none to be had.
func stampOf(path string) stamp {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return stamp{}
	}
	// Opened for its attributes alone, the file can still be renamed by a program that is saving it.
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	handle, err := windows.CreateFile(name, windows.FILE_READ_ATTRIBUTES, shareAll, nil, windows.OPEN_EXISTING, 0, 0)
	if err != nil {
		return stamp{}
	}
	defer windows.CloseHandle(handle) //nolint:errcheck // nothing was written
	var times struct {                // FILE_BASIC_INFO
		creation, access, write, change int64
		attributes, _                   uint32
	}
	var info windows.ByHandleFileInformation
	if windows.GetFileInformationByHandleEx(handle, windows.FileBasicInfo, (*byte)(unsafe.Pointer(&times)), uint32(unsafe.Sizeof(times))) != nil ||
		windows.GetFileInformationByHandle(handle, &info) != nil {
		return stamp{}
	}
	return stamp{
		Size: int64(info.FileSizeHigh)<<32 | int64(info.FileSizeLow), Modified: times.write, Changed: times.change,
		ID: int64(info.FileIndexHigh)<<32 | int64(info.FileIndexLow),
	}
}
