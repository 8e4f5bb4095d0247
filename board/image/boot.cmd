# Boots the first slot of BOOT_ORDER that has tries left, and takes one from it. The running system
# gives them back when the service is healthy. The three variables live in one sector before the
# first partition, with a checksum, so that a power cut leaves the old ones or the new.

setenv BOOT_ORDER "A B"
setenv BOOT_A_LEFT 5
setenv BOOT_B_LEFT 5
@interface@ dev ${devnum}
@interface@ read @scratch-address@ 0x800 1
env import -c @scratch-address@ 0x200 BOOT_ORDER BOOT_A_LEFT BOOT_B_LEFT
setenv save_tries 'env export -c -s 0x200 @scratch-address@ BOOT_ORDER BOOT_A_LEFT BOOT_B_LEFT && @interface@ write @scratch-address@ 0x800 1'

for slot in ${BOOT_ORDER}; do
    setenv part
    if test ${slot} = A && test ${BOOT_A_LEFT} -gt 0; then
        setexpr BOOT_A_LEFT ${BOOT_A_LEFT} - 1
        setenv part 2
    fi
    if test ${slot} = B && test ${BOOT_B_LEFT} -gt 0; then
        setexpr BOOT_B_LEFT ${BOOT_B_LEFT} - 1
        setenv part 3
    fi
    if test -n "${part}"; then
        run save_tries
        echo "platen: booting slot ${slot}"
        setenv bootargs "@arguments@ quiet panic=3 fbcon=map:9 rauc.slot=${slot}"
        load @interface@ ${devnum}:${part} @kernel-address@ Image && load @interface@ ${devnum}:${part} @initrd-address@ initrd && booti @kernel-address@ @initrd-address@:${filesize} ${fdt_addr}
    fi
done

echo "platen: no slot has tries left; trying them all again"
setenv BOOT_A_LEFT 5
setenv BOOT_B_LEFT 5
run save_tries
reset
