package auth_test

import (
	"testing"

	"github.com/interlock-cad/interlock/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }
