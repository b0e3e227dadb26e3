//! The Console, the Screen, files, and the System's fills and copies.

use super::Writer;

const WRITES: &[&str] = &[
    "<x:1> #18 DEO",
    "<k:1> #18 DEO",
    "<get> <x:1> #18 DEO <get> <op> <sink>",
    "<x:1> #19 DEO",
    "<x:2> #003f AND2 #28 DEO2 <x:2> #003f AND2 #2a DEO2 <x:1> #43 AND #2e DEO",
    "#28 DEI2 INC2 #28 DEO2 #41 #2e DEO",
    "<x:1> #29 DEO #2a DEI2 <sink:2>",
    "<source> #2c DEO2 <x:1> #2f DEO",
    "<x> <set> <ref> #2c DEO2 #01 #2f DEO <x> <set>",
    "<x:1> #18 DEO <x:1> #18 DEO <x:1> #18 DEO <x:1> #18 DEO",
    // Ports as plain storage, and a port that is chosen at run time.
    "<x> #d2 DEO* #d2 DEI2 <sink:2>",
    "<x:1> #18 <flag> ADD DEO",
    "<x> #d0 <x:1> #07 AND ADD DEO* #d0 <x:1> #07 AND ADD DEI* <sink>",
    "#06 <x:1> #03 AND ADD DEI* <sink>",
    "<x> #28 <x:1> #03 AND ADD DEO*",
];

const SEQUENCES: &[&str] = &[
    // A file is written whole or piece by piece, and read back over an area or a variable.
    ";&name #a8 DEO2 <trips:2> #aa DEO2 <source> #ae DEO2 <maybe>
     ;&name #a8 DEO2 <area> #ac DEO2 #a2 DEI2 <sink:2> !&over &name \"whole 00 &over",
    ";&name #a8 DEO2 #0001 #aa DEO2 <trips:1> &loop <x> <set> <ref> #ae DEO2 <maybe> #01 SUB DUP ?&loop POP <x> <set>
     ;&name #a8 DEO2 <trips:2> #aa DEO2 <area> #ac DEO2 !&over &name \"pieces 00 &over",
    ";&name #b8 DEO2 <trips:2> #ba DEO2 <text> #be DEO2 ;&name #b8 DEO2 #0001 #ba DEO2
     &loop <get> <ref> #bc DEO2 <get> <op> <sink> <maybe> #b2 DEI2 ORA ?&loop !&over &name \"text 00 &over",
    // Records of a few bytes, whose length is set each time, and which may reach the end of memory.
    ";&name #a8 DEO2 <trips:1> &write <x:2> #0013 AND2 #aa DEO2 <source> #ae DEO2 #a2 DEI2 <sink:2> #01 SUB DUP ?&write POP
     ;&name #a8 DEO2 <trips:1> &read #0003 #aa DEO2 <area> #ac DEO2 #a2 DEI2 <sink:2> #01 SUB DUP ?&read POP
     !&over &name \"records 00 &over",
    ";&name #b8 DEO2 #0010 #ba DEO2 #ffee &write DUP2 #be DEO2 #b2 DEI2 <sink:2> INC2 ORAk ?&write POP2
     ;&name #b8 DEO2 #0002 #ba DEO2 #ffec &read DUP2 #bc DEO2 #b2 DEI2 <sink:2> INC2 ORAk ?&read POP2
     !&over &name \"end 00 &over",
    // Code is read over a loop that is running, just after a read that leaves the buffer lent.
    ";&name #a8 DEO2 #000c #aa DEO2 ;&code #ae DEO2 ;&name #a8 DEO2 #0002 #aa DEO2
     #03 &loop ;&spare #ac DEO2 ;&op #a2 DEI ADD #ac DEO2 DUP #05 &op ADD INC <sink:1> #01 SUB DUP ?&loop POP
     !&over &code 0000 ADD INC 0000 MUL INC 0000 SUB INC &spare $2 &name \"code 00 &over",
    // A row of sprites, and one of pixels.
    "#15 #26 DEO <source> #2c DEO2 <minus-trips:1> &loop <x:1> #8f AND #2f DEO <maybe> INC DUP ?&loop POP
     #28 DEI2 <sink:2> #2c DEI2 <sink:2> #00 #26 DEO",
    "<trips:2> #0000 &loop DUP2 #28 DEO2 <x:1> #03 AND #2e DEO <body> INC2 GTH2k ?&loop POP2 POP2",
    // The System fills and copies.
    "<x:1> ;&value STA <area> ;&to STA2 <trips:2> ;&length STA2 <get> ;&fill #02 DEO2 <get> SUB* <sink>
     !&over &fill 00 &length $2 0000 &to $2 &value $1 &over",
    "<source> ;&from STA2 <area> ;&to STA2 <trips:2> ;&length STA2 <get> ;&copy #02 DEO2 <get> SUB* <sink>
     !&over &copy 01 &length $2 0000 &from $2 0000 &to $2 &over",
];

impl Writer {
    pub fn device_write(&mut self) {
        self.idiom(WRITES);
    }

    pub fn device_sequence(&mut self) {
        let (template, mut instance) = (self.pick(SEQUENCES), self.repeating(0x10));
        self.expand(template, &mut instance);
    }
}
