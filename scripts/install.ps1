# Installs, upgrades or removes gloves.exe for the current user.
#   .\install.ps1 -Archive gloves-VERSION-x86_64-pc-windows-msvc.zip
#   .\install.ps1 -Uninstall
param(
  [string]$Archive,
  [string]$Checksums,
  [string]$Prefix = (Join-Path $env:LOCALAPPDATA 'Programs\gloves'),
  [switch]$Uninstall
)
$ErrorActionPreference = 'Stop'
$bin = Join-Path $Prefix 'bin'
$program = Join-Path $bin 'gloves.exe'

if ($Uninstall) {
  Remove-Item -LiteralPath $program
  Remove-Item -LiteralPath "$program.old" -ErrorAction SilentlyContinue
  Write-Output "Removed $program. Your secrets and config are untouched."
  return
}

if (-not $Archive) { throw 'Pass -Archive FILE, or -Uninstall' }
$file = Get-Item -LiteralPath $Archive
if (-not $Checksums) { $Checksums = Join-Path $file.DirectoryName 'checksums.txt' }
$actual = (Get-FileHash -LiteralPath $file.FullName -Algorithm SHA256).Hash
$pattern = '^' + $actual + '\s+\*?' + [regex]::Escape($file.Name) + '\s*$'
if (-not (@(Get-Content -LiteralPath $Checksums) -match $pattern)) {
  throw "$Archive does not match its checksum in $Checksums; download it again"
}

$work = Join-Path $Prefix ([guid]::NewGuid())
New-Item -ItemType Directory -Force -Path $bin, $work | Out-Null
try {
  Expand-Archive -LiteralPath $file.FullName -DestinationPath $work
  $new = Join-Path $work 'gloves.exe'
  & $new --version | Out-Null
  if ($LASTEXITCODE -ne 0) { throw 'The new build does not start; the old one is untouched' }
  # A running program can be renamed, though not overwritten.
  if (Test-Path -LiteralPath $program) { Move-Item -LiteralPath $program "$program.old" -Force }
  Move-Item -LiteralPath $new $program
} finally {
  Remove-Item -LiteralPath $work -Recurse -Force
}
Write-Output "Installed $program"
if (($env:Path -split ';') -notcontains $bin) { Write-Output "Add $bin to your PATH." }
