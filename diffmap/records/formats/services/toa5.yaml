# A logger's program names the columns and sets the clock, so the zone is the user's to give.
title: Campbell TOA5
recognise: '\A\W*TOA(5|CI1)\b'
columns:
  time: [TIMESTAMP, TmStamp]
  ghi: [GHI*_Avg, SW_IN*_Avg, Slr*_Avg, SWin*_Avg, Glob*_Avg, Slr*_Tot, GHI, SW_IN, SlrW, SlrkW]
  dhi: [DHI*_Avg, DIF_Avg, SW_DIF*_Avg, DHI]
  dni: [DNI_Avg, 'DNI?_Avg', 'DNI_?_Avg', 'DNI*corr_Avg', DNI]
  temperature: [AirT*_Avg, TA_*_Avg, AirTC]
  humidity: [RH*_Avg, RH]
  pressure: [BP*_Avg]
  wind_speed: [WS*_Avg, WS_ms_S_WVT]
  wind_direction: [WindDir_D1_WVT]
usual_names: true
unused: {dhi: ['*diffu*', '*shad*(W*', '*dif*(W*', '*DHI*'], dni: ['*dir*(W*', '*beam*', '*DNI*']}
missing: [7999, -7999, 6999]
stamp: {'\(Smp\)': instant, '': end}
header: '\ATOA\w+\t(?P<name>[^\t\n]+)'
